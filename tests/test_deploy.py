"""`schurwatch deploy` against MicroPython's real unix port, over a pty."""

import json
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from rig import wait_for
from schurwatch._cli import main
from schurwatch_host import _deploy_build, _deploy_link
from streams import RATE, as_pcm, knocks
from unix_board import MICROPYTHON, UnixBoard

PICO_W_FLASH_KIB = 848
COMPILED = _deploy_build.compile_firmware


@pytest.fixture(scope="module")
def compiled():
    return {}


@pytest.fixture
def release(compiled, monkeypatch):
    """Files to put in place of the firmware's own. It also saves compiling for each test."""
    changes = {}

    def compile_once(architecture):
        if not compiled:
            compiled.update(COMPILED(architecture))
        return {name: content + changes.get("*", b"") for name, content in compiled.items()} | {
            name: content for name, content in changes.items() if name != "*"
        }

    monkeypatch.setattr(_deploy_build, "compile_firmware", compile_once)
    return changes


@pytest.fixture
def deploy(tmp_path, capsys, release, broker, serial_line):
    def run(board, *flags):
        config = tmp_path / "node.toml"
        config.write_text(
            f'input = "{serial_line.path}"\nrate = {RATE}\nencoding = "s16le"\nnode = "pump"\n'
            f'broker = "{broker.url}"\nuser = "pump"\npassword = "sésame 🔑"\n'
        )
        status = main(["deploy", board.port, "--config", str(config), *map(str, flags)])
        said = "".join(capsys.readouterr())
        assert "same" not in said
        return status, said

    return run


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def on_board(board, program):
    with closing(_deploy_link.Link(board.port)) as link:
        return link.execute("import os\n" + program)


def after(count, then):
    """Leaves the line alone for `count` bytes."""
    passed = 0

    def tamper(piece):
        nonlocal passed
        passed += len(piece)
        return then(piece) if passed - len(piece) <= count < passed else piece

    return tamper


def test_the_node_runs_and_an_upgrade_keeps_its_journal(tmp_path, ending, deploy, subscriber, serial_line):
    board = ending(UnixBoard(tmp_path)).plug_in()
    status, said = deploy(board)
    assert status == 0, said
    assert "samples per second" in said
    assert json.loads((board.flash / "node.json").read_bytes())["password"] == "sésame 🔑"
    subscriber.wait_for_status("online")
    serial_line.send(as_pcm(knocks(6)))
    wait_for(lambda: any(event["kind"] == "transient" for event in subscriber.events()))

    stale = ["schurwatch_core/gone.mpy", "schurwatch_core/bank.py", "lib/schurwatch_core/bank.py"]
    for name in [*stale, "lib/mine.py"]:
        (board.flash / name).parent.mkdir(parents=True, exist_ok=True)
        (board.flash / name).write_text("raise ImportError")
    journal = {name: content for name, content in files_in(board.flash).items() if name.endswith(".swj")}
    status, said = deploy(board, "--false-alarms", 2)
    assert status == 0, said
    assert "verified 2 of" in said
    now = files_in(board.flash)
    assert journal
    assert all(now[name].startswith(content) for name, content in journal.items())
    assert now.keys() & {*stale, "lib/mine.py"} == {"lib/mine.py"}
    assert "watchdog 8000\ntimer 1000\n" in (tmp_path / "flash.log").read_text()

    wait_for(lambda: subscriber.payloads("status").count(b"online") == 2)
    before = len(subscriber.events())
    serial_line.send(as_pcm(knocks(6)))
    wait_for(lambda: len(subscriber.events()) > before)
    numbers = [event["seq"] for event in subscriber.events()]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def test_a_cut_leaves_the_old_program_and_the_next_run_goes_on(tmp_path, ending, deploy, compiled):
    board = ending(UnixBoard(tmp_path, bare=True))
    (board.flash / "main.py").write_text("print('mine')")
    status, said = deploy(board.plug_in(after(90_000, lambda _: None)))
    assert status == 1
    assert said.splitlines()[-1].startswith("schurwatch: lost the board")
    assert {path.name for path in board.flash.iterdir()} == {"main.py", "schurwatch-staging"}

    # One wrong letter, in the middle of a file.
    def garble(piece):
        if garbled or not (len(piece) > 100 and piece.isalnum() and b"".join(seen).count(b"write(") > 1):
            seen.append(piece)
            return piece
        garbled.append(piece)
        return piece.swapcase()

    seen, garbled = [], []
    status, said = deploy(board.plug_in(garble))
    assert status == 0, said
    assert garbled
    assert 0 < int(said.partition("verified ")[2].split()[0]) < len(compiled) - 10
    now = files_in(board.flash)
    del now["node.json"]
    assert now == compiled | {"main.py.1.bak": b"print('mine')"}


def test_a_failed_self_test_leaves_nothing_to_start(tmp_path, ending, deploy, release):
    release["schurwatch_board/selftest.py"] = b"def run(): raise RuntimeError('wrong sums')"
    board = ending(UnixBoard(tmp_path, bare=True)).plug_in()
    status, said = deploy(board)
    assert status == 1
    assert "self-test failed" in said
    assert "wrong sums" in said.splitlines()[-1]
    assert not (board.flash / "main.py").exists()


def test_settings_that_only_the_board_can_refuse_leave_nothing_to_start(tmp_path, ending, deploy):
    board = ending(UnixBoard(tmp_path)).plug_in()
    status, said = deploy(board, "--channels", 64)
    assert status == 1
    assert "out of RAM" in said.splitlines()[-1]
    assert not (board.flash / "main.py").exists()


def test_a_pico_ws_flash_takes_an_upgrade_beside_a_full_journal(tmp_path, ending, deploy, release):
    board = ending(UnixBoard(tmp_path, PICO_W_FLASH_KIB, bare=True)).plug_in()
    status, said = deploy(board, "--journal-bytes", 700_000)
    assert status == 1
    assert "flash is" in said.splitlines()[-1]
    assert on_board(board, "print(os.listdir())") == "['dev']"

    assert deploy(board, "--data", "/kept")[0] == 0
    fill = "with open('kept/journal', 'w') as file:\n for _ in range(384): file.write('j' * 1024)"
    on_board(board, "os.mkdir('kept')\n" + fill)
    release["*"] = b"\n"
    status, said = deploy(board, "--data", "/kept")
    assert status == 0, said
    assert "the old one goes first" in said
    assert on_board(board, "print(os.stat('kept/journal')[6])") == "393216"


def test_the_watchdog_is_fed_until_deploy_has_been_silent_for_a_minute():
    program = f"""
import sys
class machine:
    fed = 0
    class WDT:
        def __init__(self, timeout): pass
        def feed(self): machine.fed += 1
    class Timer:
        def __init__(self, number): pass
        def init(self, period, callback): machine.tick = callback
sys.modules["machine"] = machine
exec(open({str(Path(_deploy_link.__file__).with_name("_deploy_remote.py"))!r}).read())
guard()
for second in range(500):
    if second in (50, 100): heard()
    machine.tick(None)
print(machine.fed)
"""
    assert subprocess.check_output([MICROPYTHON, "-c", program]) == b"159\n"
