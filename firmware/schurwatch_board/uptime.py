"""A steady clock that never wraps, made from one that does."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EPOCH_S = 946_684_800 if time.gmtime(0)[0] == 2000 else 0  # where this port's `time` begins, in Unix time
# Every port's ticks wrap at this power of two or a higher one.
_TICKS_MASK = (1 << 30) - 1


class Uptime:
    """Call `advance` with `time.ticks_us()` at least every 17 minutes."""

    def __init__(self, ticks_us: "Any") -> None:
        self.now_us = 0
        self._ticks_us = ticks_us

    def advance(self, ticks_us: "Any") -> int:
        self.now_us += (ticks_us - self._ticks_us) & _TICKS_MASK
        self._ticks_us = ticks_us
        return self.now_us
