"""What the upload form holds: files, pasted cells, and how each is to be read."""

import hashlib
import json
from dataclasses import dataclass, field

from flask import request

from stablerota.base.limits import MAX_TABLES
from stablerota.base.names import quoted
from stablerota.errors import InputError
from stablerota.formats import InputMapping, ReadOptions, Source, load_json
from stablerota.formats.reading import with_distinct_names
from webui.access import instance_or_404
from webui.instances.store import stored_mapping
from webui.mappings import kept_files
from webui.mappings.form import MappingForm
from webui.mappings.uploads import uploaded_source
from webui.schemas import Query, parse

# A slot is one of the form's fields for files. They are in the order in which the readers expect the files.
SLOTS = ("people", "places", "capacities")


class _GeneralFields(Query):
    """The options that apply to all files. `like` is an instance whose mapping is to be used again."""

    min_score: float | None = None
    priority: str | None = None
    left_label: str | None = None
    right_label: str | None = None
    like: int | None = None


@dataclass(frozen=True)
class KeptFile:
    """An uploaded file that waits on disk. `token` fetches it from `kept_files`."""

    token: str
    source: Source


@dataclass
class UploadForm:
    """The state of the upload form. `files` has the files of each slot, and `sources` adds the pasted cells."""

    files: dict[str, list[KeptFile]] = field(default_factory=lambda: {slot: [] for slot in SLOTS})
    sources: list[Source] = field(default_factory=list)
    tables: MappingForm = field(default_factory=MappingForm)
    problems: list[str] = field(default_factory=list)

    @classmethod
    def submitted(cls) -> "UploadForm":
        form = cls()
        for slot in SLOTS:
            form.files[slot] = form._files_in(slot)
            form.sources += [file.source for file in form.files[slot]]
            pasted = request.form.get(f"pasted_{slot}", "")
            if pasted.strip():
                form.sources.append(Source(f"Pasted {slot}", pasted.encode(errors="replace")))
        form.sources = with_distinct_names(form.sources)
        try:
            form.tables = MappingForm.submitted("", form.sources)
            form._read_saved_mapping()
        except InputError as error:
            form.problems += map(str, error.problems)
        return form

    def _files_in(self, slot: str) -> list[KeptFile]:
        """Return the files of one slot. Newly chosen files replace those that were kept from the last request."""
        # One file too many is let through, so that the reader refuses the upload and says why.
        uploads = [upload for upload in request.files.getlist(slot) if upload.filename][: MAX_TABLES + 1]
        files = []
        for kept in request.form.getlist(f"kept_{slot}")[:MAX_TABLES]:
            token, _, name = kept.partition(" ")
            if uploads or token == request.form.get("remove"):
                kept_files.discard(token)
                continue
            data = kept_files.fetch(token)
            if data is None:
                self.problems.append(f"The file {quoted(name)} is no longer waiting here. Choose it again.")
            else:
                files.append(KeptFile(token, Source(name, data)))
        for source in map(uploaded_source, uploads):
            files.append(KeptFile(kept_files.keep(source.data), source))
        return files

    def _read_saved_mapping(self) -> None:
        """Use the mapping from an uploaded file, or from the instance that these files are to be read like."""
        upload = request.files.get("mapping_file")
        like = parse(_GeneralFields, request.form).like
        if upload and upload.filename:
            source = Source(upload.filename, upload.read())
            mapping = InputMapping.from_dict(load_json(source), source.name)
            self.tables = MappingForm("", self.sources, fixed=mapping)
        elif like:
            self.tables = MappingForm("", self.sources, fixed=stored_mapping(instance_or_404(like)))

    def options(self) -> ReadOptions:
        general = parse(_GeneralFields, request.form).model_dump(exclude={"like"})
        return self.tables.options(**general)

    def fingerprint(self) -> str:
        """Return a hash of the files and of every option that affects how they are read.

        The button for saving sends the hash of its preview, so nothing is saved that the user has not seen.
        """
        general = [request.form.get(name) or None for name in ("min_score", "priority")]
        settings = json.dumps([self.tables.chosen, self.tables.fixed.to_dict(), general], sort_keys=True)
        digest = hashlib.sha256(settings.encode())
        for source in self.sources:
            digest.update(hashlib.sha256(source.data).digest())
        return digest.hexdigest()

    def discard_files(self) -> None:
        for files in self.files.values():
            for file in files:
                kept_files.discard(file.token)
