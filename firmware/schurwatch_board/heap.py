"""Care of a heap that is small and is never compacted."""

import sys


def largest_block(size: int) -> bytearray:
    """Of `size` bytes at most. Hold it to keep a piece of the heap clear of what is made meanwhile."""
    while True:
        try:
            return bytearray(size)
        except MemoryError:
            if not size:
                raise
            size = size * 7 // 8


def forget_modules() -> None:
    """Those that nothing uses any more, such as the other encodings' decoders, are then collected."""
    names = [name for name in sys.modules if name.startswith("schurwatch_")]
    for name in sorted(names, reverse=True):
        del sys.modules[name]
        package, _, module = name.rpartition(".")
        if package in sys.modules:
            setattr(sys.modules[package], module, None)


def can_allocate() -> bool:
    """The unix port raises Ctrl-C even within a garbage collection, which leaves the heap locked for good."""
    try:
        bytearray(16)
    except MemoryError:
        return False
    return True
