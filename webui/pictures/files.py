"""A picture as an SVG file, which brings its own colours."""

import re
from functools import cache
from importlib.resources import files

from markupsafe import Markup

from webui.pictures.markup import tag

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def svg_file(svg: Markup) -> str:
    """Turn a page's drawing into the text of a file that stands alone."""
    # No attribute holds a ">", since their values are escaped.
    opening, _, rest = str(svg).partition(">")
    text = f'{opening} xmlns="http://www.w3.org/2000/svg" class="picture">{tag("style", _styles())}{rest}\n'
    return _NOT_XML.sub("\ufffd", text)


@cache
def _styles() -> str:
    """Return the pages' CSS for shapes, with the light theme's colours written out.

    Drawing programs do not understand CSS variables.
    """
    static = files("webui") / "static"
    rules = (static / "pictures.css").read_text("utf-8")
    # The light theme is the first block of app.css.
    light_theme, _, _ = (static / "app.css").read_text("utf-8").partition("}")
    colours = dict(re.findall(r"(--[\w-]+): (#\w+);", light_theme))
    for_shapes = " ".join(re.findall(r"^\.picture (?:text|\.\S+) \{.*", rules, re.MULTILINE))
    coloured = re.sub(r"var\((.+?)\)", lambda variable: colours[variable[1]], for_shapes)
    return f".picture {{ font: 12px sans-serif; background: {colours['--surface']}; }} {coloured}"
