"""Text lines as `Serial.println` sends them: one frame a line, with whatever else the sketch prints.

Only lines shaped like the example are samples. The kernels convert those; the few lines that teach a
scale, and those of any other shape, come here.
"""

from array import array

from . import text_kernels as kernels
from .decoder import Decoder
from .scale import Scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .decoder import Sink

_RUN_OF_SAMPLES = 8
_MOST_MESSAGES_IN_A_RUN = 2
_NOT_A_NUMBER = (b"nan", b"inf", b"ovf")  # what Arduino and printf make of a failed reading


def _new_line() -> "array[int]":
    return array("i", bytearray(4 * kernels.LINE_SIZE))


def _number(data: bytearray, line: "array[int]", index: int) -> str:
    span = kernels.SPANS + 3 * index
    return data[line[span] : line[span + 1]].decode()


def _words(text: bytearray) -> list[bytes]:
    """The runs of letters in a line."""
    return bytes([byte if 0x61 <= byte <= 0x7A else 0x20 for byte in text.lower()]).split()


def _is_legible(text: bytearray) -> bool:
    """Whether a line is UTF-8, or ASCII with the odd degree sign, and has no control codes."""
    if any(byte < 0x20 and byte != 0x09 for byte in text):
        return False
    try:
        text.decode()
    except UnicodeError:
        return 4 * sum(byte > 0x7F for byte in text) <= len(text)
    return True


def find_samples(data: bytearray, end: int, midstream: bool) -> tuple[int, int] | None:
    """Where the first run of like-shaped lines starts, and how many numbers each line has."""
    line, at, shape, messages = _new_line(), 0, None, 0
    run: list[tuple[int, str]] = []
    while kernels.scan_line(data, at, end, kernels.KINDS, line):
        # Raw samples can hold newlines and digits too: from 2560 to 2815, every high byte is a newline.
        text = data[at : line[kernels.LINE_END]]
        messages = 0 if line[kernels.NUMBERS] else messages + (len(text) > 0)
        if messages > _MOST_MESSAGES_IN_A_RUN or not _is_legible(text):
            run = []
        elif line[kernels.NUMBERS]:
            if shape != (line[kernels.SHAPE], line[kernels.NUMBERS]):
                shape, run = (line[kernels.SHAPE], line[kernels.NUMBERS]), []
            run.append((at, _number(data, line, 0)))
            if len(run) == _RUN_OF_SAMPLES:
                cut = midstream and run[0][0] == 0 and _lost_its_head(run[0][1], [n for _, n in run[1:]])
                return run[1 if cut else 0][0], line[kernels.NUMBERS]
        at = line[kernels.LINE_END] + 1
    return None


def _lost_its_head(first: str, others: list[str]) -> bool:
    """Whether the port opened in the middle of a number, leaving "12" of "512"."""
    values = [float(number) for number in others]
    margin = 4 * (max(values) - min(values))
    is_far = not min(values) - margin <= float(first) <= max(values) + margin
    return is_far and all(len(first) < len(number) for number in others)


class TextDecoder(Decoder):
    """The first line that it is fed is the example."""

    def __init__(self, sink: "Sink", channels: int, capacity: int) -> None:
        super().__init__(sink, channels, 3, capacity)
        self._line = _new_line()
        self._scales = [Scale() for _ in range(channels)]
        self._table = array("i", bytearray(4 * (kernels.SCALES + kernels.SCALE_SIZE * channels)))
        self._table[kernels.NUMBERS] = channels
        self._table[kernels.SCALES + kernels.LAST_HASH] = kernels.UNTAUGHT
        self._labels: list[bytes] | None = None
        self._overlong = False

    def interrupt(self) -> None:
        super().interrupt()
        self._overlong = False

    def finish(self) -> None:
        """A last line needs no newline."""
        self.feed(b"\n")

    def _decode(self, end: int, last: bool) -> int:
        data, line, at = self._bytes, self._line, 0
        while True:
            if not self._overlong:
                line[kernels.FRAMES] = self._frames
                at = kernels.read_lines(
                    data, at, end, kernels.KINDS, line, self._table, self._counts, self._room
                )
                self._frames = line[kernels.FRAMES]
            if self._frames == self._room:
                self._flush()
            elif kernels.scan_line(data, at, end, kernels.KINDS, line):
                self._read_line(at, line[kernels.LINE_END])
                at = line[kernels.LINE_END] + 1
            elif self._overlong or end - at > kernels.MAX_LINE:
                self._overlong = True
                self.rejected += end - at
                return end
            else:
                return at

    def _read_line(self, start: int, end: int) -> None:
        line, table = self._line, self._table
        if self._overlong or end - start > kernels.MAX_LINE:
            self._overlong = False
            self.rejected += end - start
            return
        if self._labels is None:
            self._labels = _words(self._bytes[start:end] + b" e")  # any number may have an exponent
            table[kernels.SHAPE] = line[kernels.SHAPE]
        if line[kernels.SHAPE] == table[kernels.SHAPE] and line[kernels.NUMBERS] == self.channels:
            self._teach_scales()
            return
        self.rejected += end - start
        # A message has words of its own. Anything else with a reading in it is a damaged sample.
        words = _words(self._bytes[start:end])
        readings = line[kernels.NUMBERS] or any(word in _NOT_A_NUMBER for word in words)
        if readings and all(word in self._labels or word in _NOT_A_NUMBER for word in words):
            self._lose(1)

    def _teach_scales(self) -> None:
        line, table = self._line, self._table
        for channel, scale in enumerate(self._scales):
            count = scale.count(_number(self._bytes, line, channel))
            self._counts[self._frames * self.channels + channel] = count
            at = kernels.SCALES + kernels.SCALE_SIZE * channel
            table[at + kernels.DECIMALS] = scale.decimals + kernels.BIAS
            table[at + kernels.ORIGIN_HIGH] = scale.origin // kernels.LIMB + kernels.BIAS
            table[at + kernels.ORIGIN_LOW] = scale.origin % kernels.LIMB
            text_hash = line[kernels.SPANS + 3 * channel + 2]
            table[at + kernels.LAST_HASH] = kernels.SETTLED if scale.settled else text_hash
        self._frames += 1
