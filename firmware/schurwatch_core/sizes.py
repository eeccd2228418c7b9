"""Sizes that both the settings and the kernels need. Importing them does not load the compiler."""

HALF_BAND_DELAY = 11  # samples, at the filter's input rate
MOST_FRAME_BLOCKS = 1024  # past this, lag products would lose precision
LOOK_BACK_FRAMES = 28  # how far back a change can be placed


def history_for(order: int) -> int:
    """One sample for each stage, one for the first delay, and one so that errors can be differenced."""
    return order + 2


def batch_bytes(rate: float) -> int:
    """What a board reads at once. Each read costs interpreted calls, and each byte of it four of heap."""
    return 2048 if rate > 16000 else 1024


def batch_capacity(rate: float) -> int:
    """Of a decoder that takes such a read whole, beside what it holds back."""
    return batch_bytes(rate) + 128


def bits_for(count: int) -> int:
    """The least power of two that reaches `count`. MicroPython's integers have no `bit_length`."""
    bits = 0
    while 1 << bits < count:
        bits += 1
    return bits
