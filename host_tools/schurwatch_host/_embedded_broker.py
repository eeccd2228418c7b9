"""An MQTT broker on loopback, for when there is no other."""

import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from iotcore import Broker

from schurwatch._errors import UserError

LOOPBACK = "127.0.0.1"
_LARGEST_PAYLOAD = 1 << 20


@contextmanager
def embedded_broker() -> Iterator[int]:
    """Run a broker in a child process, and give its port."""
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    # iotcore's defaults are every interface, and payloads too small for a window.
    broker = Broker(port, LOOPBACK, max_payload_size=_LARGEST_PAYLOAD)
    try:
        # The child inherits the mask, so Ctrl-C leaves it up until its clients have said goodbye.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            broker.start(timeout=60)
        except (OSError, RuntimeError) as error:
            raise UserError(f"the embedded broker did not start ({error}); try again") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield port
    finally:
        broker.stop()
