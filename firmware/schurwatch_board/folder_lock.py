"""On the unix port: keeps other nodes out of a data folder, with the lock that the agent takes."""

import os

from schurwatch_core.settings import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IS_HELD = 75


def lock_folder(path: str) -> "Any":
    """A file that holds the lock until it is closed, or the process ends. None if there can be no lock."""
    try:
        folder = open(path, "rb")  # noqa: SIM115
    except OSError:  # not there yet, or not one of Linux's file systems
        return None
    # MicroPython has no fcntl. The lock belongs to the open file, so it outlives the command.
    if os.system(f"flock -n -E {_IS_HELD} {folder.fileno()} 2>/dev/null") >> 8 == _IS_HELD:
        folder.close()
        raise SettingError(f"another node is using {path}; stop it, or give another data")
    return folder
