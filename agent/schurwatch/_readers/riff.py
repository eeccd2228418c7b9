"""What libsndfile does not tell of a WAV file: whether its header was finished, and its GUANO text.

A recorder writes the length last. After a power failure the header claims too little or nothing,
and libsndfile believes it.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_MOST_CHUNKS = 256
_LONGEST_GUANO = 1 << 16
_LONGEST_PADDING = 512  # some recorders fill up the last sector
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")


@dataclass
class Riff:
    data_at: int = 0
    claimed_bytes: int = 0
    present_bytes: int = 0
    guano: str = ""


def inspect_riff(path: Path) -> Riff | None:
    """None unless the file is a little-endian WAV or RF64."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        opening = file.read(12)
        if opening[:4] not in (b"RIFF", b"RF64") or opening[8:] != b"WAVE":
            return None
        riff, long_length, at = Riff(), None, 12
        for _ in range(_MOST_CHUNKS):
            name, length = _chunk_at(file, at)
            at += 8
            if name == b"ds64":
                long_length = int.from_bytes(file.read(16)[8:], "little")
            elif name == b"guan":
                riff.guano = file.read(min(length, _LONGEST_GUANO)).decode(errors="replace")
            elif name == b"data" and not riff.data_at:
                length = length if long_length is None else long_length
                riff.data_at, riff.claimed_bytes, riff.present_bytes = at, length, length
                if at + length > size or _samples_follow(file, at + length, size, length):
                    riff.present_bytes = size - at
                    break
            at += length + length % 2
            if at >= size:
                break
    return riff


def _chunk_at(file: BinaryIO, at: int) -> tuple[bytes, int]:
    file.seek(at)
    header = file.read(8)
    return header[:4], int.from_bytes(header[4:], "little")


def _samples_follow(file: BinaryIO, end: int, size: int, claimed: int) -> bool:
    if size - end <= _LONGEST_PADDING:
        return False
    for at in (end, end + claimed % 2):  # not every writer pads an odd length
        name, length = _chunk_at(file, at)
        if name.startswith(b"ID3") or (_CHUNK_NAME.fullmatch(name) and length <= size - at):
            return False
    file.seek(end)
    return not claimed or any(file.read(1 << 16))
