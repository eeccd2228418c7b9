"""Recordings on disk, as blocks of samples in constant memory."""

import stat
from collections.abc import Sequence
from pathlib import Path

from .._errors import UserError
from .audio import open_audio
from .lines import text_encoding
from .recording import Observer, Recording
from .table import Table

__all__ = ["Observer", "Recording", "open_recording"]


def open_recording(path: Path, observer: Observer, rate: float | None, columns: Sequence[str]) -> Recording:
    """Open audio or a table, told apart by content. `rate` and `columns` apply to tables."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise UserError(f"this is a folder; name the files in it, as in {path / '*.wav'}")
    if not stat.S_ISREG(status.st_mode):
        raise UserError("this is a pipe or a device; save it as a file, or give it to `schurwatch run`")
    with path.open("rb") as file:
        opening = file.read(4096)
    if not opening.strip(b"\0") and status.st_size <= len(opening):
        raise UserError("the file is empty; export or copy it again")
    if encoding := text_encoding(opening):
        return Table(path, encoding, observer, rate, columns)
    recording = open_audio(path, opening, observer)
    if rate not in (None, recording.rate):
        observer.note(f"--rate is for tables; using this file's own {recording.rate:g} Hz")
    if columns:
        observer.note("--column is for tables; using every channel")
    return recording
