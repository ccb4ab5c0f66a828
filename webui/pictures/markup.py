"""What all pictures share: escaped markup, and the figure around the drawing.

Colours come from the classes in static/pictures.css, because the content security policy allows no inline style.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from webui.names import single_spaced

# Wider drawings scroll on a phone; shrinking them would make their text unreadable.
_WIDEST_THAT_SHRINKS = 480


@dataclass(frozen=True)
class Picture:
    """A figure, or a sentence that says why there is none. Templates show it with `{{ picture }}`."""

    html: Markup
    svg: Markup | None = None

    @property
    def drawn(self) -> bool:
        return self.svg is not None

    def __html__(self) -> Markup:
        return self.html


def tag(name: str, *children: str, **attributes: str | float) -> Markup:
    """Write an element. Plain strings are escaped, and `class_` and `text_anchor` become `class` and `text-anchor`."""
    written = Markup("").join(_attribute(keyword, value) for keyword, value in attributes.items())
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, Markup("").join(children))


def _attribute(keyword: str, value: str | float) -> Markup:
    name = keyword.strip("_").replace("_", "-")
    text = value if isinstance(value, str) else f"{value:.5g}"
    return Markup(' {}="{}"').format(name, text)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body), class_="table table-sm")


def figure(shapes: Iterable[Markup], width: float, height: float, caption: str, alternative: Markup) -> Picture:
    """Put the shapes in a figure with a caption. `alternative` gives the same facts as text."""
    box = f"0 0 {width:.5g} {height:.5g}"
    svg = tag("svg", *shapes, role="img", aria_label=caption, width=width, height=height, viewBox=box)
    drawing = tag("div", svg, class_="picture-scroll", tabindex=0) if width > _WIDEST_THAT_SHRINKS else svg
    as_text = tag("details", tag("summary", "Show as text"), alternative)
    return Picture(tag("figure", drawing, tag("figcaption", caption, as_text), class_="picture"), svg)


def not_drawn(reason: str) -> Picture:
    return Picture(tag("p", reason, class_="picture-missing"))


def shortened(name: str, most: int) -> str:
    """Put a name on one line, and cut it to `most` characters."""
    name = single_spaced(name)
    return name if len(name) <= most else f"{name[: most - 1]}…"
