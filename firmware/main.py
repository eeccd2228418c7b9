"""Starts the node: on a board with /node.json, and on the unix port as `micropython main.py FILE`."""

import gc
import sys

if sys.platform == "linux" and gc.mem_free() < 262_144:
    from schurwatch_board import precompile

    if precompile.__file__.endswith(".py"):
        sys.path[0] = precompile.compiled_folder(precompile.__file__.rsplit("/", 2)[0]) or sys.path[0]
    del precompile, sys.modules["schurwatch_board.precompile"], sys.modules["schurwatch_board"]

from schurwatch_board.start import start

start()
