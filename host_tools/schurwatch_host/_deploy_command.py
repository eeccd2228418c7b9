"""Put the firmware and its settings on a MicroPython board."""

import argparse
from contextlib import closing

from schurwatch._board_options import add_board_arguments
from schurwatch._broker import add_broker_arguments
from schurwatch._options import add_detector_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="the board's serial port, such as /dev/ttyACM0")
    group = parser.add_argument_group("input")
    group.add_argument("--input", metavar="BUS", help="where the sensor is on the board: uart1, i2s0, ...")
    group.add_argument("--baud", type=int, help="the UART's speed (default: 115200)")
    group.add_argument(
        "--encoding", metavar="auto|text|s16le|framed", help="how a UART's samples are written"
    )
    group.add_argument(
        "--channels", type=int, metavar="N", help="channels that the sensor sends (default: 1)"
    )
    add_broker_arguments(parser)
    group = parser.add_argument_group("node")
    group.add_argument("--node", metavar="NAME", help="its name in topics (default: from the board's id)")
    group.add_argument("--data", metavar="DIR", help="the board's folder for the journal and states")
    add_board_arguments(parser)
    add_detector_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from ._deploy_board import Board, say
    from ._deploy_build import compile_firmware
    from ._deploy_config import settings_files
    from ._deploy_fit import check_fit
    from ._deploy_install import Installation
    from ._deploy_link import Link
    from ._deploy_trial import run_self_test, try_node

    config, files = settings_files(arguments)
    with closing(Link(arguments.port)) as link:
        board = Board.stopped(link)
        say(f"{board.name}: MicroPython {board.version}, {board.architecture}, .mpy {board.mpy_version}")
        check_fit(config, board)
        installation = Installation(link, compile_firmware(board.architecture) | files)
        installation.make_room(config)
        installation.copy()
        installation.switch_over()
        run_self_test(link)
        if link.restarts:  # nothing else would let go of the input that the trial opens
            try_node(link)
        installation.enable()
    print(f"deployed to {arguments.port}; " + ("the node is starting" if link.restarts else "start main.py"))
    return 0
