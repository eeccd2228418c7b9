"""Starts the node: on a board with /node.json, and on the unix port as `micropython main.py FILE`."""

import gc
import sys

if sys.platform == "linux" and gc.mem_free() < 1_000_000:
    try:
        from unix import rom
    except ImportError:  # not a checkout, but what `deploy` or `mip` installed
        pass
    else:
        rom.mount()
        del rom, sys.modules["unix.rom"], sys.modules["unix"]

from schurwatch_board.start import start

start()
