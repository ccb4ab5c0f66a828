"""The `stablerota` command, with one addition: each page names the templates that it was made from.

The names go in the Server-Timing header, because that is the one header of a page that a script in it can read.
"""

import sys

from flask import g, has_request_context, request_finished
from flask.templating import Environment

from cli.main import main

LABELLED_COMMAND = [sys.executable, "-P", __file__]


def label_pages():
    get_template = Environment.get_template

    # Jinja also calls this for each template that another one extends, includes or imports.
    def get_and_note_template(*arguments, **options):
        template = get_template(*arguments, **options)
        if has_request_context():
            g.setdefault("templates_used", set()).add(template.name)
        return template

    def add_header(_app, response):
        for name in g.get("templates_used", ()):
            response.headers.add("Server-Timing", f'template;desc="{name}"')

    Environment.get_template = get_and_note_template
    request_finished.connect(add_header, weak=False)


if __name__ == "__main__":
    label_pages()
    main(prog_name="stablerota")
