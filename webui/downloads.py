"""Responses that a browser saves as a file."""

import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import quote

from flask import Response
from werkzeug.http import dump_options_header

from stablerota.base.media_types import MEDIA_TYPES
from stablerota.base.names import file_stem

# Characters of a title that are kept in the ASCII name of its file.
_LONGEST_ASCII_STEM = 80


def file_response(content: bytes | str | Iterable[bytes] | Iterable[str], title: str, extension: str) -> Response:
    """Send the content as a file that is named after the title. An iterator is streamed."""
    response = Response(content, mimetype=MEDIA_TYPES[extension])
    response.headers["Content-Disposition"] = _content_disposition(title, extension)
    return response


def file_name(title: str, extension: str) -> str:
    """Make a name for a download in ASCII, which is safe in any header and on any disk."""
    ascii_title = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall("[A-Za-z0-9]+", ascii_title))[:_LONGEST_ASCII_STEM]
    return f"{stem or 'stablerota'}.{extension}"


def _content_disposition(title: str, extension: str) -> str:
    """Name the file in ASCII, and also in the title's own letters if they differ. Browsers prefer those (RFC 6266)."""
    names = {"filename": file_name(title, extension)}
    stem = file_stem(title)
    if not stem.isascii():
        names["filename*"] = f"UTF-8''{quote(stem)}.{extension}"
    return dump_options_header("attachment", names)
