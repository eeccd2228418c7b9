"""Moves bytes from the configured source through a decoder into the node, and turns losses into gaps."""

from schurwatch_core.decoder import SMALLEST_CAPACITY, Decoder
from schurwatch_core.settings import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from schurwatch_core.health import Health
    from schurwatch_core.receiver import Receiver

    from .config import Config
    from .small_node import SmallNode
    from .sources import Source

_READ_BYTES = 1024
_AFTER_LOSS_US = 10_000_000  # a node that was held up must not blame the sensor
_FEWEST_TO_ALIGN = 256


class Sampler:
    """`trouble` is None, or a line that says why the bytes are not samples.

    The core's receiver serves only until the encoding is known. It is large, and gathers bytes to look
    at, so after a loss the sampler finds its place by itself, within its one buffer.
    """

    def __init__(self, config: "Config", source: "Source", node: "SmallNode") -> None:
        self.trouble: str | None = None
        self.has_ended = False
        self._node = node
        self._buffer = bytearray(_READ_BYTES)
        self._held = self._passed_over = 0
        self._can_overrun = config.bus is not None
        self._judge_silence_from_us = 0
        self._align: Callable[[int], int | None] | None = None
        self._is_adrift = False
        self._receiver: Receiver | None = None
        self._decoder: Decoder | None = None
        self.source = source
        if config.bus == "i2s":
            from schurwatch_core.pcm import PcmDecoder

            self._decoder = PcmDecoder(node, config.channels or 1, config.i2s_bits // 8, SMALLEST_CAPACITY)
            node.begin(self._decoder.channels, self._decoder.width)
        else:
            from schurwatch_core import receiver

            # Doubling from here just spans two of the longest packets, with half the usual memory.
            receiver.Receiver.first_look, receiver.Receiver.raw_look = 66, 2112
            self._receiver = receiver.Receiver(node, config.encoding, config.channels, self.source.is_live)

    def rejected(self) -> int:
        reader = self._receiver or self._decoder
        return self._passed_over + (reader.rejected if reader else 0)

    def step(self, health: "Health") -> bool:
        """Take one buffer. Return whether more may be waiting."""
        node = self._node
        if self.source.has_lost_bytes(node.clock.now_us):
            health.overruns += bool(node.position and self._can_overrun)
            self._judge_silence_from_us = node.clock.now_us + _AFTER_LOSS_US
            self._start_afresh()
        size = self.source.read(memoryview(self._buffer)[self._held :])
        health.bytes_read += size or 0
        if self._receiver and size != 0:
            self._find_encoding(self._receiver, size)
        elif self._decoder and size:
            self._decode(self._decoder, self._held + size)
        if size is None:
            self.has_ended = True
            if self._decoder:
                self._decoder.finish()
            node.finish()
        elif self.source.is_live and node.clock.now_us >= self._judge_silence_from_us:
            node.check_silence()
        return size == _READ_BYTES

    def _decode(self, decoder: Decoder, end: int) -> None:
        start = self._align(end) if self._is_adrift and self._align else 0
        if start is not None:
            self._held, self._is_adrift = 0, False
            self._passed_over += start
            decoder.feed(memoryview(self._buffer)[start:end])

    def _find_encoding(self, receiver: "Receiver", size: int | None) -> None:
        from schurwatch_core.receiver import EncodingError

        try:
            if size is None:
                receiver.finish()
            else:
                receiver.feed(memoryview(self._buffer)[:size])
        except EncodingError as error:
            if not self.source.is_live:
                raise SettingError(str(error)) from None
            self.trouble = self.trouble or str(error)  # the sensor may yet be put right
            receiver.interrupt()
        except MemoryError:  # no room for a longer look
            if receiver.decoder or not self.source.is_live:
                raise
            receiver.interrupt()
        if receiver.decoder:
            self.trouble, self._decoder, self._receiver = receiver.doubt, receiver.decoder, None
            self._passed_over = receiver.rejected - receiver.decoder.rejected
            if receiver.encoding == "text":
                self._align = self._next_line
            elif receiver.encoding == "s16le":
                from schurwatch_core.plausible import raw_offset

                self._align, self._raw_offset = self._next_sample, raw_offset

    def _next_line(self, end: int) -> int | None:
        return self._buffer.find(b"\n", 0, end) + 1 or None

    def _next_sample(self, end: int) -> int | None:
        if end < _FEWEST_TO_ALIGN:
            self._held = end
            return None
        return self._raw_offset(self._buffer[:_FEWEST_TO_ALIGN], 0, self._node.channels) or 0

    def _start_afresh(self) -> None:
        self._held, self._is_adrift = 0, True
        if self._receiver:
            self._receiver.interrupt()
            self._is_adrift = False
        elif self._decoder and self._node.position:
            self._decoder.interrupt()
