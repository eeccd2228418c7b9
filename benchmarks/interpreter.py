"""Estimates the interpreter's work for each frame, and measures the core's size. Needs valgrind.

The real unix port ends frames under callgrind, without ulab and with garbage collection included.
The difference between two runs gives x86-64 instructions a frame, which are scaled to Cortex-M0+ cycles.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from emulated_core import CORE
from mpy_file import compile_module

MICROPYTHON = Path(sys.executable).with_name("micropython")
# Assumed: 1.5 Thumb instructions for each, of 1.6 cycles, and a third more for floats in software.
CYCLES_PER_INSTRUCTION = 3.2
_FRAMES = 160
_YOUNG_FRAMES = 200  # a young state is fitted again more often
_CPYTHON_ONLY = ("viper_cpython.py", "viper_words.py", "lattice_float.py")

_END_FRAMES = """
import random
from array import array
from schurwatch_core import pipeline
from schurwatch_core.detector import Detector
from schurwatch_core.settings import Settings

random.seed(1)
detector = Detector(Settings(48000))
detector.feed(array("i", [random.randint(-999, 999) for _ in range(1024)]), 1024)
channel = detector._channels[0]
lags = array("i", channel._lags)
for frame in range({frames}):
    channel._lags[:] = lags
    channel._end_frame(pipeline.SETTLED | pipeline.WARM, 3072 * frame, [])
    assert not channel._competition.doubt
"""
_ENVIRONMENT = os.environ | {"MICROPYPATH": str(CORE.parent), "PYTHONHASHSEED": "0"}


def _instructions(frames):
    with tempfile.TemporaryDirectory() as folder:
        counter = ["valgrind", "--tool=callgrind", "--smc-check=all", f"--callgrind-out-file={folder}/out"]
        command = [*counter, MICROPYTHON, "-X", "heapsize=256k", "-c", _END_FRAMES.format(frames=frames)]
        report = subprocess.run(command, env=_ENVIRONMENT, capture_output=True, text=True, check=True).stderr
    return int(re.search(r"Collected : (\d+)", report)[1])


def main():
    for arch in ("armv6m", "armv7emsp", "xtensawin", "rv32imc"):
        paths = [path for path in CORE.glob("*.py") if path.name not in _CPYTHON_ONLY]
        modules = [compile_module(path, arch) for path in paths if "arm" in arch or "thumb" not in path.name]
        flash = sum(module.size for module in modules)
        code = sum(len(kernel.code) for module in modules for kernel in module.kernels)
        print(f"{arch:10} core {flash / 1024:.0f} KiB, of which machine code {code / 1024:.0f} KiB")
    each = (_instructions(_YOUNG_FRAMES + _FRAMES) - _instructions(_YOUNG_FRAMES)) / _FRAMES
    print(f"a frame: {each:,.0f} x86-64 instructions, about {CYCLES_PER_INSTRUCTION * each:,.0f} M0+ cycles")


if __name__ == "__main__":
    main()
