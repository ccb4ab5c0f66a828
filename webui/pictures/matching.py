"""A matching as two columns of names, with a line for each pair. One pool has one column."""

from itertools import chain

from markupsafe import Markup
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from webui.display import in_sentence
from webui.pictures.markup import Picture, figure, not_drawn, shortened, tag, text_table

# With more names than this in a column, the lines cannot be told apart.
MOST_A_SIDE = 60
# The height of a name's row. This and the next three are in pixels.
_ROW_HEIGHT = 22
# The room above the names, for the labels of the sides.
_TOP_MARGIN = 28
# The least room for the lines between two columns.
_GAP = 90
# The width to allow for each character of a name.
_LETTER_WIDTH = 7.5
# A name with more characters is cut, and shown whole in its tooltip.
_LONGEST_NAME = 18


def matching_picture(instance: Instance, matching: ArrayLike, title: str = "Matching") -> Picture:
    """Draw one matching. Names keep their order, so that the matchings of a chain can be compared at a glance."""
    left = instance.left
    right = instance.right
    rows = max(len(left), len(right))
    if rows > MOST_A_SIDE:
        return not_drawn(f"{title} is not drawn: with more than {MOST_A_SIDE} names a side, the lines cannot be read.")
    places = instance.index_matching(matching).tolist()
    if not instance.two_sided:
        return _pool_picture(instance, places, title)
    pairs = {person: place for person, place in enumerate(places) if place != NOBODY}
    left_x = _column_width(left)
    right_x = left_x + _GAP + 2 * rows  # Taller drawings have steeper lines, which need more room.
    left_y = _heights(len(left), rows)
    right_y = _heights(len(right), rows)
    shapes = [
        tag("line", x1=left_x, y1=left_y[person], x2=right_x, y2=right_y[place], class_="pair")
        for person, place in pairs.items()
    ]
    shapes += _column(left, left_x, left_y, set(pairs), outwards=-1)
    shapes += _column(right, right_x, right_y, set(pairs.values()), outwards=1)
    named = (
        (person, "Not placed" if place is None else place) for person, place in instance.name_matching(places).items()
    )
    caption = f"{title}: {len(pairs)} of {len(left)} {in_sentence(left.label)} placed."
    width = right_x + _column_width(right)
    height = _TOP_MARGIN + rows * _ROW_HEIGHT
    return figure(shapes, width, height, caption, text_table([left.label, right.label], named))


def _pool_picture(pool: Instance, partners: list[int], title: str) -> Picture:
    """Draw one column of names, with an arc for each pair."""
    people = pool.left
    x = _column_width(people)
    heights = _heights(len(people), len(people))
    pairs = [(person, partner) for person, partner in enumerate(partners) if person < partner]
    reach = _GAP + 2 * len(people)
    shapes = []
    for person, partner in pairs:
        top = heights[person]
        bottom = heights[partner]
        bulge = 8 + reach * (partner - person) / len(people)
        arc = f"M{x:g} {top:g}A{bulge:.1f} {(bottom - top) / 2:g} 0 0 1 {x:g} {bottom:g}"
        shapes.append(tag("path", d=arc, class_="pair"))
    shapes += _column(people, x, heights, set(chain(*pairs)), outwards=-1)
    named = ((person, partner or "No partner") for person, partner in pool.name_matching(partners).items())
    caption = f"{title}: {2 * len(pairs)} of {len(people)} {in_sentence(people.label)} have a partner."
    table = text_table([people.label, "Partner"], named)
    return figure(shapes, x + reach + 10, _TOP_MARGIN + len(people) * _ROW_HEIGHT, caption, table)


def _column_width(side: Side) -> float:
    longest = max(len(shortened(name, _LONGEST_NAME)) for name in (side.label, *side.names))
    return 16 + _LETTER_WIDTH * (1 + longest)


def _heights(count: int, rows: int) -> list[float]:
    """Spread `count` names evenly over the height of `rows` rows, and return the y of each."""
    return [_TOP_MARGIN + (row + 0.5) * rows * _ROW_HEIGHT / count for row in range(count)]


def _column(side: Side, x: float, heights: list[float], matched: set[int], outwards: int) -> list[Markup]:
    """Draw a side's label, dots and names. `outwards` is -1 for names left of the dots, and 1 for the right."""
    align = {"x": x + 10 * outwards, "text_anchor": "start" if outwards > 0 else "end"}
    shapes = [tag("text", shortened(side.label, _LONGEST_NAME), y=12, class_="heading", **align)]
    for member, (name, y) in enumerate(zip(side.names, heights, strict=True)):
        shapes.append(tag("circle", cx=x, cy=y, r=4, class_="node marked" if member in matched else "node"))
        shapes.append(tag("text", tag("title", name), shortened(name, _LONGEST_NAME), y=y, **align))
    return shapes
