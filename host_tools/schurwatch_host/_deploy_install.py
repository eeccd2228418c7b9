"""Replaces the firmware so that, wherever it is cut off, the board never starts a mix of two releases.

Files that differ are copied to a staging folder and verified, while the old node stays whole. Then
`main.py` goes, the files move into place, and the new `main.py` comes last. A later run takes up what
is already staged. Only the firmware's own files are touched: never the journal or the states.
"""

import base64
import hashlib
import itertools
from collections.abc import Iterable

from tqdm import tqdm

from schurwatch._errors import UserError
from schurwatch_board.config import Config

from ._deploy_board import say
from ._deploy_build import MAIN, PACKAGES
from ._deploy_config import CA, SETTINGS
from ._deploy_link import Link

_MAIN = "/" + MAIN
_STAGING = "/schurwatch-staging"
# `mip` installs under /lib unless told otherwise.
_MODULE_FOLDERS = [f"{place}/{package}" for place in ("", "/lib") for package in PACKAGES]
_DEFAULT_DATA = "/data"
_PIECE_BYTES = 4096  # one block of flash: appending to a part of one would copy it
_FOLDER_BLOCKS = 16  # the file system's records of four folders, and its working room
_TRIES = 2


def _staged(path: str) -> str:
    return f"{_STAGING}/{path[1:].replace('/', '.')}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class Installation:
    """Call the public methods in order. `files` maps paths under the board's root to their contents."""

    def __init__(self, link: Link, files: dict[str, bytes]) -> None:
        self._link = link
        self._files = {"/" + name: content for name, content in files.items()}
        self._block, self._free = link.call("flash")
        modules = link.call("sizes", _MODULE_FOLDERS)
        self._old: dict[str, int] = {
            path: modules[path] for path in modules if path.endswith((".py", ".mpy"))
        }
        self._old |= link.call("sizes", [_MAIN, "/" + SETTINGS, "/" + CA])
        self._leftovers: dict[str, int] = link.call("sizes", [_STAGING])

        kept = self._intact({path: path for path in self._files if path in self._old and path != _MAIN})
        self._new = [path for path in self._files if path not in kept]
        self._outdated = [path for path in self._old if path not in kept and path != _MAIN]
        ready = self._intact({path: _staged(path) for path in self._new if _staged(path) in self._leftovers})
        self._to_copy = [path for path in self._new if path not in ready]
        self._litter = sorted(self._leftovers.keys() - map(_staged, ready))

    def make_room(self, config: Config) -> None:
        """Refuse, before anything is changed, unless the firmware and a full journal fit."""
        free = self._free + self._flash(self._leftovers[path] for path in self._litter)
        free -= self._flash(len(self._files[path]) for path in self._to_copy) + _FOLDER_BLOCKS * self._block
        free_at_last = free + self._flash(self._old[path] for path in self._outdated)
        data = self._link.call("sizes", ["/" + (config.data or _DEFAULT_DATA).strip("/")])
        growth = max(0, config.journal_bytes - sum(data.values()))
        if free_at_last < growth:
            raise UserError(
                f"the board's flash is {-((free_at_last - growth) // 1024)} KiB too small for the firmware "
                f"and a {config.journal_bytes // 1024} KiB journal; remove files, or lower journal_bytes"
            )
        self._link.call("remove", self._litter)
        if free < 0:
            say("no room for both releases, so the old one goes first")
            self._remove_old()

    def copy(self) -> None:
        total = sum(len(self._files[path]) for path in self._to_copy)
        with tqdm(total=total, unit="B", unit_scale=True, desc="copying", leave=False, disable=None) as bar:
            for path in self._to_copy:
                self._copy(path)
                bar.update(len(self._files[path]))
        say(f"copied and verified {len(self._to_copy)} of {len(self._files)} files, {total // 1024} KiB")

    def switch_over(self) -> None:
        self._remove_old()
        self._link.call("move", [(_staged(path), path) for path in self._new if path != _MAIN])

    def enable(self) -> None:
        self._link.call("move", [(_staged(_MAIN), _MAIN)])

    def _copy(self, path: str) -> None:
        content = self._files[path]
        for _ in range(_TRIES):
            for at in range(0, len(content), _PIECE_BYTES):
                piece = base64.b64encode(content[at : at + _PIECE_BYTES]).decode()
                self._link.call("write", _staged(path), "ab" if at else "wb", piece)
            if self._intact({path: _staged(path)}):
                return
        raise UserError(f"{path} reads back wrong from the board; try another cable, or erase its flash")

    def _intact(self, places: dict[str, str]) -> set[str]:
        """Those files whose copy at the given place has the right contents."""
        found = self._link.call("digests", list(places.values()))
        return {
            path for path, digest in zip(places, found, strict=True) if digest == _digest(self._files[path])
        }

    def _remove_old(self) -> None:
        if self._old.pop(_MAIN, None) is not None:
            if self._link.call("mentions", _MAIN, b"schurwatch_board"):
                self._link.call("remove", [_MAIN])
            else:
                names = (f"{_MAIN}.{number}.bak" for number in itertools.count(1))
                name = next(name for name in names if not self._link.call("sizes", [name]))
                self._link.call("move", [(_MAIN, name)])
                say(f"the board's own {MAIN} is now {name}")
        self._link.call("remove", self._outdated)
        self._outdated = []

    def _flash(self, sizes: Iterable[int]) -> int:
        block: int = self._block
        return sum(-(-size // block) * block for size in sizes)
