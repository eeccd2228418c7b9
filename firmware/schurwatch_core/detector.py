"""Counts in, events out: the energy of each block's first difference against its running mean."""

import math
from array import array

from .event import Event
from .settings import Settings
from .viper import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


@micropython.viper
def _swing(counts: ptr32, at: int, frames: int, stride: int, sums: ptr32) -> int:
    for frame in range(frames):
        value = (counts[at + frame * stride] + 0x800000) & 0xFFFFFF
        step = value - sums[0]
        sums[0] = value
        if sums[1] < 0x3F000000:
            sums[1] += step if step > 0 else 0 - step
    return frames


class Detector:
    """Watches `channels` independent signals that are sampled together.

    `trace`, if given, is called as `trace(channel, sample, statistic, threshold)` in order of time.
    """

    def __init__(
        self,
        settings: Settings,
        channels: int = 1,
        trace: "Callable[[int, int, float, float], None] | None" = None,
    ) -> None:
        self.settings = settings
        self.channels = channels
        self.position = 0
        self._trace = trace
        self._sums = [array("i", [0, 0]) for _ in range(channels)]
        self._usual = [1.0] * channels
        self._loud = [False] * channels
        self._filled = 0
        self._blocks = 0

    def feed(self, counts: ptr32, frames: int) -> list[Event]:
        """Take `frames` interleaved frames of int32 counts within 24 bits; return what they decide."""
        events, done, block = [], 0, self.settings.block
        while done < frames:
            take = min(frames - done, block - self._filled)
            for channel, sums in enumerate(self._sums):
                _swing(counts, done * self.channels + channel, take, self.channels, sums)
            done += take
            self._filled += take
            self.position += take
            if self._filled < block:
                break
            self._filled = 0
            self._blocks += 1
            for channel, sums in enumerate(self._sums):
                level, sums[1] = sums[1] / block + 1, 0
                score, limit = 20 * math.log10(level / self._usual[channel]), 50 / math.sqrt(block)
                loud = self._blocks > 16 and score > limit
                if self._trace:
                    self._trace(channel, self.position, score, limit)
                if loud and not self._loud[channel]:
                    end = self.position
                    events.append(Event("transient", channel, end - block, end, end, score))
                self._loud[channel] = loud
                self._usual[channel] += (level - self._usual[channel]) / (2 if self._blocks < 16 else 32)
        return events

    def skip(self, frames: int) -> list[Event]:
        """Step over lost frames (0 if their number is unknown); the result ends with a `gap` event."""
        start = self.position
        self.position += frames
        return [Event("gap", None, start, self.position, self.position, 0.0, {"lost_samples": frames})]

    def finish(self) -> list[Event]:
        """End the stream, and return any event that was still open."""
        return []

    def health(self, channel: int) -> dict[str, object]:
        """The channel's `level_db` (RMS, dB re one count) and current `state`, ready for JSON."""
        return {"level_db": round(20 * math.log10(self._usual[channel]), 1), "state": None}
