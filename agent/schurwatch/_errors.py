"""Failures that the user can mend, and how they reach the terminal."""

import sys
from contextlib import suppress


class UserError(Exception):
    """Bad input or a bad set-up. The message is one line: the cause, then what to do."""


def printable(text: str) -> str:
    """Spell out control characters, so that a file's name or content cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def complain(message: str) -> None:
    """Write one line to stderr. That may lie on a full disk, and the work must go on."""
    with suppress(OSError):
        print(f"schurwatch: {printable(message)}", file=sys.stderr, flush=True)
