"""What the detector costs on a board, in processor cycles."""

from .settings import Settings

_CYCLES_A_SAMPLE = 1500
_CYCLES_A_STAGE = 250


def cycles_per_second(settings: Settings, channels: int, arch: str) -> float:
    """A rough estimate for the portable kernels. `arch` is as mpy-cross names it."""
    return channels * settings.working_rate * (_CYCLES_A_SAMPLE + _CYCLES_A_STAGE * settings.order)
