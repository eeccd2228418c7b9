"""On the unix port: a serial device or a pty in place of a UART, or a capture of one in a file."""

import os
import termios

from schurwatch_core.settings import SettingError

_TYPE_BITS = 0xF000
_DEVICE = 0x2000
_FILE = 0x8000


class PathSource:
    def __init__(self, path: str, baud: int) -> None:
        kind = os.stat(path)[0] & _TYPE_BITS
        if kind not in (_DEVICE, _FILE):
            raise SettingError(f"{path} is no serial port or file; check input")
        self.is_live = kind == _DEVICE
        self._file = open(path, "rb")  # noqa: SIM115
        if self.is_live:
            mode = termios.tcgetattr(self._file.fileno())
            # Raw, with VMIN and VTIME at 0, so that a read returns what there is.
            mode[0] = mode[1] = mode[3] = 0
            mode[4] = mode[5] = getattr(termios, f"B{baud}", mode[4])
            mode[6] = [0 if isinstance(code, int) else b"\0" for code in mode[6]]
            termios.tcsetattr(self._file.fileno(), termios.TCSANOW, mode)

    def has_overrun(self, now_us: int) -> bool:
        return False

    def read(self, buffer: memoryview) -> int | None:
        try:
            size = self._file.readinto(buffer)
        except OSError:  # unplugged
            size = 0
        return size if size or self.is_live else None

    def close(self) -> None:
        self._file.close()
