import errno
import random
import struct
import zlib

import pytest

from schurwatch._data_folder import DataFolder
from schurwatch_core.journal import JournalError
from schurwatch_core.outbox import Outbox, retry_delay_ms


@pytest.fixture
def folder(tmp_path, ending):
    return ending(DataFolder(tmp_path))


def new_outbox(folder, budget=1 << 20):
    return Outbox(folder, budget, budget)


def put(outbox, seqs, leaf="events"):
    for seq in seqs:
        outbox.put(leaf, seq, [b"message ", memoryview(b"%d" % seq)])


def drain(outbox):
    sent = []
    while message := outbox.take():
        leaf, seq, payload = message
        assert payload == b"message %d" % seq
        outbox.acknowledge(leaf, seq)
        sent.append(seq)
    assert outbox.backlog() == {"events": 0, "windows": 0}
    return sent


def record(version, seq, payload):
    body = b"SWJ" + struct.pack("<BIQ", version, len(payload), seq) + payload
    return body + struct.pack("<I", zlib.crc32(body))


def test_reads_the_documented_format(folder):
    (folder.path / "events-000000000007.swj").write_bytes(
        record(1, 7, b"message 7") + record(1, 8, b"message 8")
    )
    (folder.path / "events.sent").write_bytes(record(1, 7, b""))
    outbox = new_outbox(folder)
    assert (outbox.last_seq, drain(outbox)) == (8, [8])


def test_leaves_a_newer_format_alone(folder):
    (folder.path / "events-000000000001.swj").write_bytes(record(2, 1, b"?"))
    with pytest.raises(JournalError, match="upgrade"):
        new_outbox(folder)
    assert (folder.path / "events-000000000001.swj").exists()


def test_events_overtake_windows_and_few_are_in_flight(folder):
    outbox = new_outbox(folder)
    put(outbox, range(1, 6), "windows")
    put(outbox, range(1, 100))
    assert [message[:2] for message in iter(outbox.take, None)] == [("events", n) for n in range(1, 17)]
    outbox.acknowledge("events", 2)
    outbox.connection_lost()
    assert drain(outbox) == [*range(1, 100), *range(1, 6)]


def test_a_tail_torn_anywhere_leaves_no_hole(folder):
    put(new_outbox(folder), [1, 2])
    segment = folder.path / "events-000000000001.swj"
    whole = segment.read_bytes()
    for size in range(len(whole)):
        for file in folder.path.glob("events*"):
            file.unlink()
        segment.write_bytes(whole[:size] + bytes(size % 2 * 100))
        outbox = new_outbox(folder)
        assert outbox.last_seq == (size >= len(whole) // 2)
        put(outbox, range(outbox.last_seq + 1, 4))
        assert drain(new_outbox(folder)) == [1, 2, 3]


def test_a_flipped_bit_costs_one_message(folder):
    put(new_outbox(folder), range(1, 6))
    segment = folder.path / "events-000000000001.swj"
    segment.write_bytes(segment.read_bytes().replace(b"message 3", b"messagd 3"))
    outbox = new_outbox(folder)
    assert (drain(outbox), outbox.dropped()["events"]) == ([1, 2, 4, 5], 1)


def test_stays_within_its_budget_and_counts_what_goes(folder):
    outbox = new_outbox(folder, 4000)
    put(outbox, [1])
    put(outbox, range(1, 501), "windows")
    assert sum(folder.sizes().values()) < 4100
    lost = outbox.dropped()["windows"]
    assert drain(outbox) == [1, *range(lost + 1, 501)]


@pytest.mark.parametrize("seed", range(5))
def test_nothing_is_lost_over_restarts_and_outages(folder, seed):
    rng, outbox = random.Random(seed), new_outbox(folder, 8000)
    in_flight, delivered, made = [], set(), 0
    for _ in range(500):
        dice = rng.random()
        if dice < 0.25:
            made += 1
            put(outbox, [outbox.last_seq + 1])
        elif dice < 0.6:
            in_flight += filter(None, [outbox.take()])
        elif dice < 0.9 and in_flight:
            leaf, seq, _ = in_flight.pop(rng.randrange(len(in_flight)))
            outbox.acknowledge(leaf, seq)
            delivered.add(seq)
        elif dice > 0.98:
            outbox, in_flight = new_outbox(folder, 8000), []
        elif dice > 0.96:
            outbox.connection_lost()
            in_flight = []
        else:
            outbox.save_marks()
    outbox.connection_lost()
    assert delivered.union(drain(outbox)) == set(range(1, made + 1))


def test_events_still_flow_when_the_disk_is_full(folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    outbox = new_outbox(folder)
    put(outbox, [1])
    with monkeypatch.context() as patch:
        patch.setattr(folder, "append", refuse)
        put(outbox, [2, 3])
        put(outbox, [2], "windows")
    assert outbox.failure.errno == errno.ENOSPC
    put(outbox, [4])
    list(iter(outbox.take, None))
    outbox.connection_lost()
    assert (sorted(drain(outbox)), outbox.dropped(), outbox.failure) == (
        [1, 2, 3, 4],
        {"events": 0, "windows": 1},
        None,
    )


def test_retries_back_off_to_half_a_minute():
    assert [retry_delay_ms(failures, 0) for failures in (1, 2, 3, 10**9)] == [500, 1000, 2000, 30_000]
    assert 15_000 <= retry_delay_ms(99, 255) < 16_000
