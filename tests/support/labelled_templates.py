"""The `stablerota` command, with one addition: each page names the templates that it was made from.

The names go in the Server-Timing header, because that is the one header of a page that a script in it can read.
"""

import sys

from flask import g, request_finished
from flask.templating import Environment
from jinja2 import Template

from cli.main import main

LABELLED_COMMAND = [sys.executable, "-P", __file__]


def label_pages():
    get_template = Environment.get_template
    make_module = Template.make_module

    # Jinja also calls this for each template that another one extends, includes or imports.
    def get_and_note_template(*arguments, **options):
        template = get_template(*arguments, **options)
        g.setdefault("templates_used", set()).add(template.name)
        return template

    # Jinja runs a file of macros only once, so noting what that file imports would make the first page differ.
    def make_module_unnoted(*arguments, **options):
        noted = set(g.templates_used)
        module = make_module(*arguments, **options)
        g.templates_used = noted
        return module

    def add_header(_app, response):
        for name in g.get("templates_used", ()):
            response.headers.add("Server-Timing", f'template;desc="{name}"')

    Environment.get_template = get_and_note_template
    Template.make_module = make_module_unnoted
    request_finished.connect(add_header, weak=False)


if __name__ == "__main__":
    label_pages()
    main(prog_name="stablerota")
