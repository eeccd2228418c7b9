"""Whether bytes look like text, or like raw samples, and then at which byte those begin."""

from array import array

from .viper import micropython, ptr8, ptr32


@micropython.viper
def _roughness(data: ptr8, at: int, end: int, stride: int, seen: ptr32) -> int:
    """The summed steps between 16-bit samples. Marks in `seen` each value that a low byte takes."""
    total = 0
    while at + stride + 1 < end:
        step = (data[at + stride] | data[at + stride + 1] << 8) - (data[at] | data[at + 1] << 8)
        step &= 0xFFFF
        total += step if step < 0x8000 else 0x10000 - step
        seen[data[at] >> 4] |= 1 << (data[at] & 15)
        at += 2
    return total


@micropython.viper
def printable_end(data: ptr8, at: int, end: int) -> int:
    while at < end and ((data[at] >= 0x20 and data[at] < 0x7F) or (data[at] >= 9 and data[at] <= 13)):
        at += 1
    return at


def is_text(data: bytearray, start: int = 0) -> bool:
    """Whether nine bytes in ten are printable."""
    at, others = printable_end(data, start, len(data)), 0
    while at < len(data) and others * 10 <= len(data) - start:
        at, others = printable_end(data, at + 1, len(data)), others + 1
    return others * 10 <= len(data) - start


def raw_offset(data: bytearray, start: int, channels: int) -> int | None:
    """How many bytes after `start` 16-bit samples begin, 0 or 1; None if there seem to be none."""
    readings = []
    for offset in (0, 1):
        seen = array("i", bytearray(64))
        total = _roughness(data, start + offset, len(data), 2 * channels, seen)
        readings.append((total, offset, sum(bin(marks).count("1") for marks in seen)))
    (smooth, offset, low_values), (rough, _, _) = sorted(readings)
    if is_text(data, start):  # a quiet signal on the right offset is printable too
        return offset if 16 * smooth < rough else None
    mean_step = 2 * smooth // (len(data) - start)
    # A signal that takes large steps leaves every low byte, or every sixteenth, somewhere.
    is_varied = low_values >= min(16, mean_step // 8)
    return offset if 3 * smooth <= 2 * rough and is_varied else None
