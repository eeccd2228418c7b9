"""On the unix port with a small heap: run compiled modules, as a board does after `deploy`.

Compiling in the heap keeps every local name, and leaves what is free in crumbs. So mpy-cross, if it is
beside the interpreter or on the PATH, does it once for each version of the source.
"""

import os
import sys
from binascii import crc32, hexlify

_PACKAGES = "schurwatch_board", "schurwatch_core"
_ARCHITECTURES = {1: "x86", 2: "x64"}


def _quoted(word: str) -> str:
    return "'" + word.replace("'", "'\\''") + "'"


def _sources(root: str) -> list[str]:
    names = [f"{package}/{name}" for package in _PACKAGES for name in os.listdir(f"{root}/{package}")]
    return sorted([name for name in names if name.endswith(".py")])


def compiled_folder(root: str) -> str | None:
    """Where the modules under `root` lie compiled; None if that cannot be done."""
    architecture = _ARCHITECTURES.get(sys.implementation._mpy >> 10)
    crc = sys.implementation._mpy
    for source in _sources(root):
        with open(f"{root}/{source}", "rb") as file:
            while chunk := file.read(512):
                crc = crc32(chunk, crc)
    folder = f"{root}/__pycache__/mpy-{crc:08x}"
    draft = _quoted(f"{folder}-{hexlify(os.urandom(4)).decode()}")  # another node may be at it too
    # pip's mpy-cross starts Python for each file; the program that it wraps is far quicker.
    beside = _quoted(sys.executable.rpartition("/")[0])
    # Modules for other interpreters and processors fail to compile, and are never imported.
    script = f"""exec 2>/dev/null; [ -d {_quoted(folder)} ] && exit
        for place in {beside} {beside}/../lib/python*/site-packages/mpy_cross; do PATH=$place:$PATH; done
        cd {_quoted(root)} && mkdir -p {draft}/{_PACKAGES[0]} {draft}/{_PACKAGES[1]} || exit
        for file in {_PACKAGES[0]}/*.py {_PACKAGES[1]}/*.py; do
            mpy-cross -O3 -march={architecture} -s '' "$file" -o {draft}/"${{file%.py}}.mpy"
        done
        [ -f {draft}/{_PACKAGES[1]}/pipeline.mpy ] && mv -T {draft} {_quoted(folder)}
        rm -rf {draft}; [ -d {_quoted(folder)} ]"""
    return folder if architecture and os.system(script) == 0 else None
