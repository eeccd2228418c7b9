"""Lag products of each frame, from which every state's prediction error is one dot product.

Each block is centred, tapered, correlated with itself and scaled to about the same energy.
So a frame describes the signal's usual spectrum and its mean level in decibels, and one knock counts
for one block, however loud. The sums are exact, so no prediction error can come out negative.

The span that is taken lags the lattice's block by a random amount. In step with it, mains hum would
meet the taper at one phase, and as that phase crept round, the state would seem to change.

Headroom: samples are cut to 12 bits, and 256 products of 22 bits fit one word.
"""

from array import array

from .fixed_point import bit_length, log2_q16, power
from .viper import const, micropython, ptr32

_BLOCK = const(0)
_ORDER = const(1)
_FRAME_BLOCKS = const(2)
_BLOCKS = const(3)
_WEIGHT_DROP = const(4)
_LEVELS_Q8 = const(5)
_RANDOM = const(6)
_DELAY = const(7)
_SUMS = const(8)

_BIAS = const(0x20000000)
_LEVEL_BIAS_Q8 = const(0x400)


def new_lags(block: int, order: int, frame_blocks: int) -> "array[int]":
    drop = 0
    while 1 << drop < frame_blocks:
        drop += 1
    return array("i", [block, order, frame_blocks, 0, drop, 0, 1, 0] + [_BIAS] * (order + 1))


@micropython.viper
def _next_delay(lags: ptr32) -> int:
    """A random walk from 0 to a block, in steps of up to half a block."""
    block = lags[_BLOCK]
    lags[_RANDOM] = (lags[_RANDOM] * 1597 + 51749) & 0xFFFFF
    delay = lags[_DELAY] + (lags[_RANDOM] * block >> 20) - (block >> 1)
    delay = 0 - delay if delay < 0 else 2 * block - delay if delay > block else delay
    lags[_DELAY] = delay
    return delay


@micropython.viper
def _taper(lags: ptr32, samples: ptr32, first: int, tapered: ptr32) -> int:
    """Write the span centred, in 12 bits plus 2**15, and zeros after it. Returns its exponent to counts."""
    block = lags[_BLOCK]
    high = 0
    low = 0
    for index in range(block):
        high += samples[first + index] >> 8
        low += samples[first + index] & 0xFF
    block_bits = int(bit_length(block)) - 1
    mean = (high << (8 - block_bits)) + (low >> block_bits)
    sizes = 0
    for index in range(block):
        value = samples[first + index] - mean
        sizes |= value ^ (value >> 31)
    up = 29 - int(bit_length(sizes))
    for index in range(block):
        tapered[index] = ((((samples[first + index] - mean) << up) + 0x20000) >> 18) + 0x8000
    edge = block >> 3
    for index in range(edge):
        ramp_q8 = ((2 * index + 1) << 7) // edge
        weight_q8 = ramp_q8 * ramp_q8 * (768 - 2 * ramp_q8) >> 16
        for at in range(2):
            at = block - 1 - index if at else index
            tapered[at] = (((tapered[at] - 0x8000) * weight_q8 + 128) >> 8) + 0x8000
    for index in range(lags[_ORDER]):
        tapered[block + index] = 0x8000
    return 14 - up


@micropython.viper
def add_block(lags: ptr32, samples: ptr32, first: int, tapered: ptr32) -> int:
    """Add the intake's block, which begins at `first`. Returns 1 if the frame is complete."""
    block = lags[_BLOCK]
    block_bits = int(bit_length(block)) - 1
    exponent = int(_taper(lags, samples, first - int(_next_delay(lags)), tapered))

    drop = lags[_WEIGHT_DROP]
    spare = 0
    weight = 0
    for lag in range(lags[_ORDER] + 1):
        total = 0
        for index in range(block):
            total += (tapered[index] - 0x8000) * (tapered[index + lag] - 0x8000)
        if lag == 0:
            # An eighth of the taper is lost, and a flat block has the level of the last bit's flicker.
            level_q8 = (int(log2_q16(power(total, 2 * exponent - block_bits)))) >> 8
            lags[_LEVELS_Q8] += level_q8 + 64 + _LEVEL_BIAS_Q8 if level_q8 > -576 else _LEVEL_BIAS_Q8 - 512
            if level_q8 <= -576:
                lags[_SUMS] += 0x10000000 >> drop
                break
            spare = 30 - int(bit_length(total))
            weight = 0x8000 // ((total << spare) >> 22)
        lags[_SUMS + lag] += (((total << spare) >> 9) * weight + (1 << drop >> 1)) >> drop
    lags[_BLOCKS] += 1
    return 1 if lags[_BLOCKS] == lags[_FRAME_BLOCKS] else 0


def take_frame(lags: "array[int]") -> tuple[list[float], float]:
    """The autocorrelation at unit power and the level as log2 of counts squared; then start anew."""
    energy = lags[_SUMS] - _BIAS
    correlation = [(total - _BIAS) / energy for total in lags[_SUMS:]]
    level = (lags[_LEVELS_Q8] / lags[_BLOCKS] - _LEVEL_BIAS_Q8) / 256
    drop_frame(lags)
    return correlation, level


def drop_frame(lags: "array[int]") -> None:
    lags[_BLOCKS] = lags[_LEVELS_Q8] = 0
    for at in range(_SUMS, len(lags)):
        lags[at] = _BIAS
