"""The Help page."""

import re
from functools import cache
from pathlib import Path

from flask import Blueprint, render_template
from markdown_it import MarkdownIt
from markupsafe import Markup

blueprint = Blueprint("help", __name__)

_HERE = Path(__file__).parent
# A checkout has the tutorial among the docs. A wheel has a copy beside this file.
_SOURCES = (_HERE.parents[1] / "docs" / "tutorial.md", _HERE / "tutorial.md")


@blueprint.get("/help")
def tutorial() -> str:
    return render_template("help/tutorial.html", text=_tutorial_html())


@cache
def _tutorial_html() -> Markup:
    path = next(source for source in _SOURCES if source.is_file())
    text = path.read_text(encoding="utf-8")
    # The rest of the manual is not served, so a link into it becomes its text and the path of its page.
    text = re.sub(r"\[([^]]+)\]\(([\w/-]+\.md)[^)]*\)", r"\1 (`docs/\2`)", text)
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    return Markup(markdown.render(text))
