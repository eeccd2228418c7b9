import contextlib
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig import LOOPBACK, wait_for
from schurwatch_board.mqtt import LONGEST_INCOMING, MqttError, Session

CONNACK = b"\x20\2\0\0"


def drain(session):
    written = b""
    while data := session.outgoing():
        written += data[:7]
        session.sent(len(data[:7]))
    return written


def accepted():
    session = Session("me", ("will", "gone"), None, None, 0)
    drain(session)
    session.receive(CONNACK)
    return session


def test_subscribes_at_a_real_broker_and_passes_over_what_is_too_long(broker):
    session, heard = Session("me", ("will", "gone"), None, None, 0), []
    session.subscribe("a/config", heard.append)
    for payload in (b"first", bytes(LONGEST_INCOMING * 9), b"", b"last"):
        session.publish("a/config", len(payload), [payload[:3], payload[3:]], lambda: None)
    with socket.create_connection((LOOPBACK, broker.port)) as link:

        def exchange():
            link.sendall(drain(session))
            session.receive(link.recv(333))
            return b"last" in heard

        wait_for(exchange)
    assert (heard, session.oversized) == ([b"first", b"", b"last"], 1)


def test_packet_ids_wrap_past_zero_and_past_one_still_awaited():
    session, acknowledged = accepted(), []
    session.publish("t", 0, [], lambda: acknowledged.append("old"))
    assert drain(session) == b"\x32\5\0\1t\0\1"
    ids = []
    for _ in range(65_536):
        session.publish("t", 0, [], lambda: acknowledged.append("new"))
        ids.append(drain(session)[-2:])
        session.receive(b"\x40\2" + ids[-1])
    assert ids[-3:] == [b"\xff\xff", b"\0\2", b"\0\3"]
    assert acknowledged == ["new"] * 65_536


def test_pings_and_gives_up_on_silence():
    session = accepted()
    for now_ms in (15_001, 30_002):
        session.tick(now_ms)
        assert drain(session) == b"\xc0\0"
        if now_ms == 15_001:
            session.receive(b"\xd0\0")
    session.tick(40_000)
    with pytest.raises(MqttError, match="stopped answering"):
        session.tick(40_003)


def test_a_payload_that_falls_short_ends_the_connection():
    session = accepted()
    session.publish("t", 10, [b"12345", b""])
    with pytest.raises(MqttError, match="left the journal"):
        drain(session)


def test_refuses_a_web_server_at_once():
    with pytest.raises(MqttError, match="does not answer in MQTT"):
        Session("me", ("will", "gone"), None, None, 0).receive(b"H")


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.binary(max_size=9) | st.sampled_from([b"\x32\6\0\1t\0\7!", b"\x30\3", b"\x40\2"])), st.data()
)
def test_any_bytes_mean_the_same_however_they_are_cut(pieces, data):
    stream = b"".join(pieces)
    cut, outcomes = data.draw(st.integers(0, len(stream))), []
    for parts in ([stream], [stream[:cut], stream[cut:]]):
        session, heard = accepted(), []
        session.subscribe("t", heard.append)
        with contextlib.suppress(MqttError):
            for part in parts:
                session.receive(part)
            heard.append("alive")
        outcomes.append((heard, drain(session)))
    assert outcomes[0] == outcomes[1]
