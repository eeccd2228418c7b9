"""Find exactly where a window or a recording changed, into what, and how sure that is."""

import argparse
from dataclasses import replace
from pathlib import Path

from schurwatch._detect_command import _plot_path, _png
from schurwatch._errors import UserError, complain
from schurwatch._options import positive_number

from ._refine.methods import FLAGS, METHODS, InputError, Options, checked_method


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a node's window, audio, or a table")
    parser.add_argument("--method", choices=list(METHODS), default="auto", help="(default: auto)")
    parser.add_argument(
        "--column", metavar="NAME", help="by name, or a column's or channel's number from 1 (default: first)"
    )
    parser.add_argument("--rate", type=positive_number, metavar="HZ", help="where a table does not say")
    parser.add_argument("--format", choices=["table", "jsonl"], default="table", help="(default: table)")
    parser.add_argument("--plot", type=_png, metavar="PNG", help="draw each fit")
    group = parser.add_argument_group("model")
    for name, keywords in FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **keywords)


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot and not arguments.plot.parent.is_dir():
        raise UserError(f"cannot write {arguments.plot}: there is no folder {arguments.plot.parent}")
    checked_method(arguments.method, Options(**{name: getattr(arguments, name) for name in FLAGS}))
    if arguments.plot:
        from ._refine import canvas  # noqa: F401 (a missing matplotlib should show before the work)

    status = 0
    for number, source in enumerate(arguments.files):
        try:
            _refine_file(source, arguments, _plot_path(arguments, number))
        except InputError as error:
            complain(f"{source}: {error}")
            status = 1
    return status


def _refine_file(source: str, arguments: argparse.Namespace, picture: Path | None) -> None:
    from ._refine.api import plot, refine
    from ._refine.files import read
    from ._refine.table import as_table

    recording = read(source, column=arguments.column, rate=arguments.rate)
    options = {name: getattr(arguments, name) for name in FLAGS}
    result = refine(recording.samples, arguments.method, rate=recording.rate, **options)
    result = replace(
        result,
        source=source,
        notes=recording.notes + result.notes,
        parameters=result.parameters | ({"window": recording.window} if recording.window else {}),
    )
    print(result.to_json() if arguments.format == "jsonl" else as_table(result), flush=True)
    for note in result.notes:
        complain(f"{source}: {note}")
    if picture:
        plot(result, recording.samples, picture)
