"""The compiled firmware as one file, which one rename replaces and which wastes no blocks of flash.

It is `_deploy_loader`, compiled; a ROMFS image of the modules; an index; and the index's size in 16 bits.
The index has a line for each module with its offset in the file, and for each package with 0. A board
with a ROM partition gets the ROMFS image alone.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

from mpremote.romfs import VfsRomWriter

from . import _deploy_build
from ._deploy_build import MAIN, PACKAGES

BUNDLE = "schurwatch_board.mpy"
_LOADER = Path(__file__).with_name("_deploy_loader.py")


@dataclass(frozen=True)
class Firmware:
    main: bytes
    bundle: bytes
    romfs: bytes

    @classmethod
    def compiled_for(cls, architecture: str) -> "Firmware":
        modules = _deploy_build.compile_firmware(architecture)
        main = modules.pop(MAIN)
        romfs = _romfs(modules)
        body = _deploy_build.compile_module(BUNDLE, _LOADER, architecture) + romfs
        offsets = dict.fromkeys(PACKAGES, 0) | {name: body.index(code) for name, code in modules.items()}
        index = "".join(f"\n/{name} {offset}" for name, offset in offsets.items()).encode() + b"\n"
        return cls(main, body + index + struct.pack("<H", len(index)), romfs)


def _romfs(modules: dict[str, bytes]) -> bytes:
    writer = VfsRomWriter()
    for package in PACKAGES:
        writer.opendir(package)
        for path, code in modules.items():
            if path.startswith(package + "/"):
                writer.mkfile(path.removeprefix(package + "/"), code)
        writer.closedir()
    return bytes(writer.finalise())
