"""Lines for whoever watches the board's serial console."""


def say(line: str) -> None:
    """The core's advice names `run`'s flags, which are keys here."""
    print("schurwatch:", line.replace(" --window-", " window_").replace(" --", " "))
