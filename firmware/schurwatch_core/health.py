"""A node's account of itself: the payload of `health`, and the warnings in it."""

import json

from .messages import VERSION, utc_text
from .node import Node
from .outbox import Outbox

INTERVAL_US = 10_000_000
_RATE_TOLERANCE = 0.05
_FEWEST_TO_JUDGE_RATE = 100
_HIGHEST_LOAD = 0.9


class Health:
    """Compares each report with the one before. The owner adds to `busy_us`, `bytes_read`, `overruns`.

    A recording is not `live`: its rate and load are whatever the processor allows.
    """

    def __init__(self, node: Node, outbox: Outbox, live: bool) -> None:
        self.busy_us = 0
        self.bytes_read = 0
        self.overruns = 0
        self.warnings: dict[str, str] = {}
        self._node = node
        self._outbox = outbox
        self._live = live
        self._began_us = self._reported_us = node.clock.now_us
        self._position = self._clipped = self._dropped = 0

    def is_due(self) -> bool:
        return self._node.clock.now_us - self._reported_us >= INTERVAL_US

    def report(self, rejected: int, board: dict[str, int] | None = None) -> str:
        """`rejected` is how many bytes of the input, in all, were not samples. `board` is a board's own."""
        node, outbox = self._node, self._outbox
        elapsed_us = max(1, node.clock.now_us - self._reported_us)
        frames = node.position - self._position
        # The interval in which samples began says nothing about their rate.
        rate = frames * 1_000_000 / elapsed_us if self._live and self._position and self.is_due() else None
        load = min(1.0, self.busy_us / elapsed_us)
        channels = []
        for channel in range(node.channels):
            channels.append(node.detector.health(channel))
            channels[-1]["clipped_samples"] = node.ring.clipped[channel]

        self.warnings = {}
        if self._live and self.is_due():
            self._check_input(frames, rate, load)
        self._check_losses()
        self._reported_us, self._position = node.clock.now_us, node.position
        self.busy_us = self.bytes_read = self.overruns = 0

        unix_us = node.clock.unix_us()
        report = {
            "v": VERSION,
            "node": node.name,
            "stream": node.stream,
            "time": None if unix_us is None else utc_text(unix_us),
            "uptime_s": (node.clock.now_us - self._began_us) // 1_000_000,
            "seq": node.seq,
            "rate": node.settings.rate,
            "measured_rate": None if rate is None else round(rate, 1),
            "load": round(load, 3),
            "channels": channels,
            "gaps": node.gaps,
            "lost_samples": node.lost_samples,
            "rejected_bytes": rejected,
            "backlog": outbox.backlog(),
            "dropped": outbox.dropped(),
            "warnings": self.warnings,
        }
        if board:
            report["board"] = board
        return json.dumps(report)

    def _check_input(self, frames: int, rate: float | None, load: float) -> None:
        stated = self._node.settings.rate
        if not frames and self.bytes_read:
            self.warnings["input"] = "bytes arrive, but no samples; check --baud and --encoding"
        elif not frames:
            self.warnings["input"] = "no samples arrive; check the sensor, its cable and --baud"
        elif self.overruns or (load > _HIGHEST_LOAD and frames < 1.01 * stated * INTERVAL_US / 1_000_000):
            self.warnings["load"] = "the node cannot keep up; lower the rate, the channels or --order"
        elif rate and frames >= _FEWEST_TO_JUDGE_RATE and abs(rate / stated - 1) > _RATE_TOLERANCE:
            self.warnings["rate"] = (
                f"samples arrive at {rate:.0f} Hz, not {stated:.0f} Hz; check --rate and --channels, "
                "and that the line is fast enough"
            )

    def _check_losses(self) -> None:
        clipped = sum(self._node.ring.clipped) if self._node.channels else 0
        dropped = sum(self._outbox.dropped().values())
        if clipped > self._clipped:
            self.warnings["clipping"] = "the signal reaches full scale; lower the sensor's gain"
        if self._outbox.failure:
            cause = self._outbox.failure
            self.warnings["journal"] = f"the journal cannot be written ({cause}); check the disk under --data"
        elif dropped > self._dropped:
            self.warnings["journal"] = (
                "the journal is full or damaged, and messages were lost; check the broker"
            )
        if self._node.bank_file and self._node.bank_file.trouble:
            self.warnings["states"] = self._node.bank_file.trouble
        self._clipped, self._dropped = clipped, dropped
