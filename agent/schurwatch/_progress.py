"""What `detect` says on stderr while it reads one file."""

import sys
from pathlib import PurePath

from ._errors import complain, printable

_QUIET_S = 1.0  # a file that is done sooner shows no bar


class Progress:
    """Notes, each once, and a bar if stderr is a terminal."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._said: set[str] = set()
        self._bar = None
        self._is_drawn = False
        if sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(
                desc=printable(PurePath(source).name)[-40:],
                total=1.0,
                bar_format="{desc} {percentage:3.0f}% {bar} {remaining} left",
                delay=_QUIET_S,
                miniters=0,
                leave=False,
                dynamic_ncols=True,
            )

    def note(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.hide()
            complain(f"{self._source}: {message}")

    def progress(self, fraction: float) -> None:
        if self._bar is not None and self._bar.update(min(fraction, 1.0) - self._bar.n):
            self._is_drawn = True

    def hide(self) -> None:
        """Clear the bar's line for other output. The next progress draws it again."""
        if self._bar is not None and self._is_drawn:
            self._bar.clear()
            self._is_drawn = False

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
