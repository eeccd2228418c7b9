"""Sizes that both the settings and the kernels need. Importing them does not load the compiler."""

HALF_BAND_DELAY = 11  # samples, at the filter's input rate
MOST_FRAME_BLOCKS = 1024  # past this, lag products would lose precision
LOOK_BACK_FRAMES = 28  # how far back a change can be placed


def history_for(order: int) -> int:
    """One sample for each stage, one for the first delay, and one so that errors can be differenced."""
    return order + 2


def bits_for(count: int) -> int:
    """The least power of two that reaches `count`. MicroPython's integers have no `bit_length`."""
    bits = 0
    while 1 << bits < count:
        bits += 1
    return bits
