"""Downloads, and one chain as CSV."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import AnyStr

import numpy as np
from flask import Response

from stablerota.base.arrays import Int32s
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.exports.text import BYTE_ORDER_MARK
from stablerota.formats import csv_lines
from stablerota.preferences.instance import Instance
from webui.display import attachment


def download(parts: Iterable[AnyStr], title: str, extension: str) -> Response:
    response = Response(iter(parts), mimetype=MEDIA_TYPES[extension])
    response.headers["Content-Disposition"] = attachment(title, extension)
    return response


def csv_grid(instance: Instance, places: Int32s) -> Iterator[str]:
    """One chain as a page shows it: a row for each person, with a column for each matching."""
    header = [instance.left.label, *(f"Matching {number}" for number in range(1, len(places) + 1))]
    names = np.array([*instance.right.names, None], object)
    rows = ([person, *names[column]] for person, column in zip(instance.left.names, places.T, strict=True))
    return chain([BYTE_ORDER_MARK], csv_lines(chain([header], rows)))
