"""Keeps a machine's own knocking from becoming a flood of transients.

A faulty bearing knocks in all sizes. So a sum that Gaussian noise would hardly ever reach, yet stays
near the threshold, raises a margin that then fades. A knock far above the threshold teaches nothing,
and is reported every time, unless such knocks come several times a second.
"""

from math import log

HEADROOM = 1.5  # doublings, between the loudest usual knock and the threshold
NEAR = 16.0  # thresholds
FADE_PER_FRAME = 0.001  # doublings
STORM = 4.0  # loud knocks, less what has faded
STORM_FADE_PER_FRAME = 0.16
MOST_MARGIN = 20.0
YOUNG = 1.0


class Knocks:
    """`rare_height` is the part of the threshold that Gaussian noise passes about ten times an hour."""

    def __init__(self, rare_height: float) -> None:
        self._rare_height = rare_height
        self.forget()

    def forget(self) -> None:
        self.margin = 0.0
        self._storm = 0.0
        self._peak = 0.0
        self._is_loud = False

    def note_transient(self, height: float) -> None:
        """A transient has ended, whose highest cell gathered `height` thresholds."""
        if height > NEAR:
            self._storm += 1
            self._is_loud = self._storm < STORM

    def note_frame(self, height: float, in_transient: bool, is_warm: bool) -> None:
        """`height` is the frame's highest sum, in thresholds."""
        self._peak = max(self._peak, height)
        if in_transient:
            return
        peak, is_loud = self._peak, self._is_loud
        self._peak, self._is_loud = 0.0, False
        self._storm = max(0.0, self._storm - STORM_FADE_PER_FRAME)
        self.margin = max(0.0, self.margin - FADE_PER_FRAME)
        if not is_loud and peak > self._rare_height * 2 ** -min(self.margin, HEADROOM):
            self.margin = min(
                MOST_MARGIN, self.margin + HEADROOM + log(peak) / log(2) + (0 if is_warm else YOUNG)
            )
