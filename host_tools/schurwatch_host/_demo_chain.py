"""The demo's moving parts: a pty, the agent as its own process, a broker and a subscriber."""

import json
import os
import queue
import select
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from schurwatch._broker import PASSWORD_VARIABLE
from schurwatch._errors import UserError
from schurwatch_core.messages import OFFLINE, ONLINE, topic
from schurwatch_core.settings import Settings

from ._demo_sensor import PACKET_FRAMES, RATE, play
from ._demo_view import View
from ._embedded_broker import LOOPBACK, embedded_broker

_NODE = "demo"
_POLL_S = 0.05
_PATIENCE_S = 10.0


class Demo:
    def __init__(self, stopping: threading.Event) -> None:
        self._stopping = stopping
        self._view = View()
        self._inbox: queue.Queue[MQTTMessage] = queue.Queue()
        self._status: str | None = None

    def run(self, seconds: float) -> None:
        with ExitStack() as stack:
            stack.callback(self._view.clear)
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="schurwatch-demo-")))
            port = stack.enter_context(embedded_broker())
            stack.enter_context(self._subscriber(port))
            sensor_end, agent_end = os.openpty()
            os.set_blocking(sensor_end, False)
            stack.callback(os.close, sensor_end)
            stack.callback(os.close, agent_end)
            self._view.introduce(port, topic(_NODE, "events"))

            with self._running_agent(os.ttyname(agent_end), port):
                while self._status != ONLINE:
                    if not self._carry_on(_POLL_S):
                        return
                self._view.begin()
                self._play(sensor_end, seconds)
            deadline = time.monotonic() + _PATIENCE_S
            while self._status != OFFLINE and time.monotonic() < deadline:
                self._listen(_POLL_S)
            self._view.sum_up(not self._stopping.is_set())

    def _play(self, sensor_end: int, seconds: float) -> None:
        began = time.monotonic()
        moments = play(max(Settings(RATE).warm_up, 2 * RATE), (seconds - 1.5) * RATE)
        for number, moment in enumerate(moments, 1):
            played_s = number * PACKET_FRAMES / RATE
            if played_s > seconds or not self._carry_on(began + played_s - time.monotonic()):
                return
            self._view.played(moment)
            unsent = moment.packet
            while unsent and self._carry_on(0):
                if select.select([], [sensor_end], [], _POLL_S)[1]:
                    unsent = unsent[os.write(sensor_end, unsent) :]

    def _carry_on(self, wait_s: float) -> bool:
        self._listen(wait_s)
        if self._agent.poll() is not None:
            last_words = (self._folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            raise UserError(f"the demo's agent stopped: {last_words.removeprefix('schurwatch: ')}")
        return not self._stopping.is_set()

    def _listen(self, wait_s: float) -> None:
        until = time.monotonic() + wait_s
        while True:
            try:
                message = self._inbox.get(timeout=max(0, until - time.monotonic()))
            except queue.Empty:
                return
            if message.topic == topic(_NODE, "status"):
                self._status = message.payload.decode(errors="replace")
            elif message.topic == topic(_NODE, "events"):
                self._view.received(json.loads(message.payload))
            elif message.topic == topic(_NODE, "windows"):
                self._view.windows += 1

    @contextmanager
    def _subscriber(self, port: int) -> Iterator[None]:
        client = Client(CallbackAPIVersion.VERSION2, "demo-table")
        client.on_message = lambda _client, _data, message: self._inbox.put(message)
        client.connect(LOOPBACK, port)
        client.subscribe(topic(_NODE, "#"), qos=1)
        client.loop_start()
        try:
            yield
        finally:
            client.disconnect()
            client.loop_stop()

    @contextmanager
    def _running_agent(self, serial_port: str, port: int) -> Iterator[None]:
        command = [sys.executable, "-P", "-m", "schurwatch_host._tethered", "run", "--node", _NODE]
        command += ["--input", serial_port, "--rate", str(RATE), "--broker", f"mqtt://{LOOPBACK}:{port}"]
        with (self._folder / "log").open("wb") as log:
            self._agent = subprocess.Popen(
                [*command, "--data", str(self._folder / "data")],
                stdin=subprocess.PIPE,
                stderr=log,
                env=os.environ | {PASSWORD_VARIABLE: ""},
                start_new_session=True,
            )
        try:
            yield
        finally:
            try:
                self._agent.communicate(timeout=_PATIENCE_S)
            except subprocess.TimeoutExpired:
                self._agent.kill()
                self._agent.wait()
