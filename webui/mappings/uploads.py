"""Uploads of rules, costs and rotas within another form.

A file that is refused waits on disk, and the form shows its columns so that the user can say what they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import g, request
from werkzeug.datastructures import FileStorage

from stablerota.base.names import quoted
from stablerota.errors import InputError
from stablerota.formats import Source
from stablerota.preferences.instance import Instance
from webui.errors import flash_shortened
from webui.mappings import kept_files
from webui.mappings.form import MappingForm
from webui.names import single_spaced

_Read = TypeVar("_Read")

# Characters that are kept of an uploaded file's name. They are the last ones, which hold the extension.
_LONGEST_FILE_NAME = 200


def uploaded_source(upload: FileStorage) -> Source:
    """Read an uploaded file, under a name that is short and on one line."""
    name = single_spaced(upload.filename or "")[-_LONGEST_FILE_NAME:]
    return Source(name, upload.read())


@dataclass(frozen=True)
class WaitingUpload:
    """A file that the macro `waiting_uploads` in mappings/panels.html shows."""

    token: str
    source: Source
    form: MappingForm


class TableUpload:
    """The file in a form's field, which is either newly chosen or has been waiting since it was refused.

    The object is false if there is no such file.
    """

    def __init__(self, field: str, pasted: Source | None = None) -> None:
        self.prefix = f"{field}_"
        file = request.files.get(field)
        self.token, _, name = request.form.get(f"{self.prefix}kept", "").partition(" ")
        self.notes: list[str] = []
        self.source = uploaded_source(file) if file and file.filename else pasted
        # A waiting file is discarded if the user has replaced it, or has ticked "Leave this file out".
        if self.token and (self.source or f"{self.prefix}drop" in request.form):
            kept_files.discard(self.token)
            self.token = ""
        elif self.token:
            data = kept_files.fetch(self.token)
            if data is None:
                raise InputError(f"The file {quoted(name)} is no longer waiting here. Choose it again.")
            self.source = Source(name, data)
        self.is_pasted = pasted is not None and self.source is pasted
        self.form = MappingForm.submitted(self.prefix, [self.source] if self.source else [])

    def __bool__(self) -> bool:
        return self.source is not None

    def read(self, reader: Callable[..., _Read], instance: Instance, **more: Any) -> _Read:
        """Read the file with a reader such as `read_rules`. If it is refused, it waits for the next request."""
        try:
            content = reader(self.source, instance, options=self.form.options(), log=self.form.log, **more)
        except InputError as error:
            problems = self.form.note_refusal(error)
            self.wait()
            if not self.form.questions:
                raise InputError(self.form.faults) from None
            prompts = [f"{question.file}: There is a question to answer." for question in self.form.questions]
            raise InputError("\n".join([*prompts, *problems])) from None
        self.notes = [*self.form.log.warnings, *self.form.log.notes]
        return content

    def take(self, reader: Callable[..., _Read], instance: Instance, **more: Any) -> _Read:
        """Read the file and then discard it. The reader's notes are shown on the next page, whichever that is."""
        content = self.read(reader, instance, **more)
        self.discard()
        if self.notes:
            flash_shortened(" ".join(self.notes), "warning")
        return content

    def wait(self) -> None:
        """Show the file on the page that follows, and keep it for the next request."""
        waiting = g.setdefault("waiting_uploads", [])
        if not self.source or any(upload.form is self.form for upload in waiting):
            return
        # Pasted cells come back in their own field, so they need no file.
        if not self.token and not self.is_pasted:
            self.token = kept_files.keep(self.source.data)
        waiting.append(WaitingUpload(self.token, self.source, self.form))

    def discard(self) -> None:
        if self.token:
            kept_files.discard(self.token)
