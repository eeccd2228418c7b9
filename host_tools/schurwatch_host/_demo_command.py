"""See the whole chain at work on this machine, with nothing to set up."""

import argparse
import math
import signal
import threading
from contextlib import ExitStack

from schurwatch._options import positive_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=positive_number,
        default=math.inf,
        metavar="N",
        help="stop after this much signal (default: at Ctrl-C)",
    )


def run(arguments: argparse.Namespace) -> int:
    from ._demo_chain import Demo

    stopping = threading.Event()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stopping.set()))
        Demo(stopping).run(arguments.seconds)
    return 0
