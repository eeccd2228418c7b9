"""Find events in recordings: WAV, FLAC or CSV files."""

import argparse
import sys
from pathlib import Path

from ._errors import UserError
from ._exports import EXPORTS
from ._options import add_detector_arguments, positive_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="audio, or a table with one row to a sample")
    parser.add_argument(
        "--format", choices=list(EXPORTS), default="table", help="of the events (default: table)"
    )
    parser.add_argument("--plot", type=_png, metavar="PNG", help="draw each recording with its events")
    parser.add_argument(
        "--column",
        action="append",
        metavar="NAME",
        help="watch this column of a table, by name or by number from 1; repeat for more (default: all)",
    )
    parser.add_argument(
        "--resolution",
        type=positive_number,
        metavar="STEP",
        help="the smallest step that matters, in a table's units or of audio's full scale (default: found)",
    )
    add_detector_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot and not arguments.plot.parent.is_dir():
        raise UserError(f"cannot write {arguments.plot}: there is no folder {arguments.plot.parent}")
    from ._detect_file import detect_file

    if arguments.plot:
        from . import _plot  # noqa: F401 (a missing matplotlib should show before the work)

    export = EXPORTS[arguments.format](sys.stdout, len(arguments.files))
    results = [
        detect_file(source, arguments, export, _plot_path(arguments, number))
        for number, source in enumerate(arguments.files)
    ]
    return 0 if all(results) else 1


def _png(text: str) -> Path:
    # `--plot a.wav b.wav` must not overwrite a recording.
    if Path(text).suffix.lower() != ".png":
        raise argparse.ArgumentTypeError(f"{text!r} does not end in .png; name the picture to write")
    return Path(text)


def _plot_path(arguments: argparse.Namespace, number: int) -> Path | None:
    path: Path | None = arguments.plot
    if path is None or len(arguments.files) == 1:
        return path
    return path.with_stem(f"{path.stem}-{number + 1}-{Path(arguments.files[number]).stem}")
