"""Reading the instance that a request to the API holds, as JSON or as files."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

from flask import Response, abort, jsonify, make_response, request
from pydantic import ValidationError
from werkzeug.datastructures import ImmutableMultiDict

from stablerota.errors import InputError
from stablerota.formats import (
    AmbiguousInputError,
    InputMapping,
    Question,
    Reading,
    ReadingLog,
    ReadOptions,
    Source,
    load_json,
    read_sources,
)
from stablerota.formats.options import FILE_OPTIONS
from stablerota.jobs.options import input_error
from webui.instances.schemas import ReadingOptions
from webui.instances.store import name_after

# A byte order mark and white space may come before a file's JSON.
_BEFORE_JSON = b"\xef\xbb\xbf \t\r\n"


class FieldsInOrderSent(ImmutableMultiDict[str, Any]):
    """A form's fields or files, which also remembers the order in which they were sent.

    A plain MultiDict groups its values by name, but the order of the files says which side is which.
    """

    def __init__(self, pairs: Iterable[tuple[str, Any]] = ()) -> None:
        self.pairs = list(pairs)
        super().__init__(self.pairs)


class _SentFiles(NamedTuple):
    sources: list[Source]
    default_name: str
    mapping_file: Source | None = None


def read_sent_instance() -> tuple[Reading, str]:
    """Read the instance in this request. Return it with the name to store it under."""
    sources, default_name, mapping_file = _sent_files()
    options = _sent_options()
    name = options.pop("name") or default_name
    if mapping_text := options.pop("mapping"):
        mapping_file = Source("mapping", mapping_text.encode(errors="replace"))
    mapping = InputMapping.from_dict(load_json(mapping_file), mapping_file.name) if mapping_file else None
    log = ReadingLog()
    try:
        return read_sources(sources, ReadOptions(**options, mapping=mapping), log=log), name
    except InputError as error:
        abort(_refusal(error, log))


def _sent_files() -> _SentFiles:
    if request.is_json:
        return _SentFiles([Source("instance.json", request.get_data())], "Untitled")
    if request.mimetype != "multipart/form-data":
        abort(415, "Send an instance as application/json, or files as multipart/form-data.")
    sources = []
    mapping_file = None
    for _, upload in getattr(request.files, "pairs", ()):
        source = Source(upload.filename or upload.name or "", upload.read())
        if mapping_file is None and upload.name == "mapping" and _looks_like_mapping(source):
            mapping_file = source
        else:
            sources.append(source)
    if not sources:
        abort(422, "The request holds no file. With curl, send each as -F files=@PATH.")
    return _SentFiles(sources, name_after(sources), mapping_file)


def _looks_like_mapping(source: Source) -> bool:
    """Whether a file's content is that of a mapping. Preferences may also be sent in a field called "mapping"."""
    return source.data.lstrip(_BEFORE_JSON).startswith(b"{") and b'"tables"' in source.data


def _sent_options() -> dict[str, Any]:
    """Check the options in the address and the form. One that can differ from file to file may be repeated."""
    fields: dict[str, Any] = {}
    for name in request.values:
        if name in FILE_OPTIONS:
            fields[name] = request.values.getlist(name)
        elif name != "csrf_token":
            fields[name] = request.values[name]
    try:
        return ReadingOptions.model_validate(fields).model_dump()
    except ValidationError as error:
        raise input_error(error) from None


def _refusal(error: InputError, log: ReadingLog) -> Response:
    """Answer 422, with the questions to answer and the mapping that was tried, if there are any."""
    body: dict[str, Any] = {"message": str(error), "problems": [asdict(problem) for problem in error.problems]}
    if isinstance(error, AmbiguousInputError) and error.questions:
        body["questions"] = [_question_fields(question) for question in error.questions]
    if log.tables:
        body["mapping"] = log.mapping.to_dict()
    return make_response(jsonify(body), 422)


def _question_fields(question: Question) -> dict[str, Any]:
    return {
        "file": question.file or None,
        "option": question.option,
        "text": question.text,
        "answers": {question.answer(choice): meaning for choice, meaning in question.choices.items()},
    }
