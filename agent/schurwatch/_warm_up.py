"""Compiles the kernels before the port opens; later, that would stall sampling for seconds."""

import random
import struct

from schurwatch_core.framed import encode_packet
from schurwatch_core.node import Node
from schurwatch_core.pcm import PcmDecoder
from schurwatch_core.receiver import Receiver
from schurwatch_core.settings import Settings
from schurwatch_core.viper_cpython import COMPILED

from ._byte_input import CAPACITY

_LONGEST_REHEARSAL = 1 << 22


def warm_up(settings: Settings) -> None:
    """Play every encoding, then noise, a burst and a gap, through nodes that send nothing."""
    if not COMPILED:
        return
    noise = [round(random.gauss(0, 100)) for _ in range(4096)]
    raw = struct.pack("<4096h", *noise)
    text = "".join(f"{count}\n" for count in noise[:100]).encode()
    for data in (text, encode_packet(0, 1, 3, raw[:30]) * 2, raw):
        node = Node("rehearsal", "", settings, 0, lambda *_: None, CAPACITY)
        receiver = Receiver(node, "auto", None, True)
        receiver.feed(data)
    PcmDecoder(node, 1, 1, CAPACITY).feed(b"\x80")
    burst = struct.pack("<4096h", *[30 * count for count in noise])
    for data, frames in ((raw, 2 * settings.warm_up), (burst, 0), (raw, settings.longest_delay)):
        for _ in range(1 + min(frames, _LONGEST_REHEARSAL) // len(noise)):
            receiver.feed(data)
    node.lost(1)
    node.finish()
