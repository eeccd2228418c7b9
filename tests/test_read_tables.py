from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from recordings import Read, read
from schurwatch._errors import UserError
from schurwatch._readers import Limits, open_recording

VALUES = np.random.default_rng(0).normal(0, 5, (300, 2)).round(2)
BODY = "".join(f"{row / 100:.2f},{x},{y}\n" for row, (x, y) in enumerate(VALUES))
CLEAN = "time,ax,ay\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
START = datetime(2024, 2, 1, 23, 59, 59, tzinfo=UTC)


@pytest.fixture
def table(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return save_and_read


def timed(name, stamp):
    return f"{name},ax,ay\n" + "".join(f"{stamp(row)},{x},{y}\n" for row, (x, y) in enumerate(VALUES))


def dated(pattern):
    return timed("when", lambda row: (START + timedelta(seconds=row / 100)).strftime(pattern))


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with blanks": each_line(lambda line: "".join(f"{cell:>9}" for cell in line.split(","))),
    "quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', EUROPEAN),
    "trailing separators": each_line(lambda line: line + ",") + ",,,\n,,,\n",
    "reversed columns": each_line(lambda line: "{1},{2},{0}".format(*line.split(","))),
    "a label column": each_line(lambda line: "pump 7," + line),
    "an index column": ","
    + "".join(f"{n - 1 if n else ''}," * bool(n) + s for n, s in enumerate(CLEAN.splitlines(True))),
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r").rstrip(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": ("Messung bei 20 °C\n" + EUROPEAN).encode("cp1252"),
    "title": "sep=,\nPump test 12\nGain,4\n\n" + CLEAN,
    "comments": "# by logger 2\n# time,ax,ay\n"
    + BODY.replace("\n1.00,", "\n# paused, 3\n\n1.00,")
    + "; end\n",
    "header again": CLEAN.replace("\n1.00,", "\ntime,ax,ay\n1.00,") + "Total,12.5,3\n",
    "no header": BODY,
    "units row": "TIME,ax,ay\nms,g,g\n" + timed("", lambda row: row * 10).partition("\n")[2],
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "zeros after a power failure": CLEAN + "\0" * 5000,
    "phyphox": '"Time (s)","x (m/s^2)","y (m/s^2)"\n'
    + each_line(lambda line: ",".join(f"{float(cell):.9E}" for cell in line.split(",")), BODY),
    "logger": ";Title, x2\n;SampleRate, 100,Hz\n;Headers, time,Ax,Ay\n" + BODY + "; 21 stopping\n",
    "labview": "LabVIEW Measurement\t\nChannels\t2\t\t\nDelta_X\t1,000000E-2\t1,000000E-2\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tA\tB\tComment\n"
    + "".join(f"\t{x}\t{y}\n".replace(".", ",") for x, y in VALUES),
    "stated rate": "Sampling rate: 0.1 kHz\nax,ay\n" + "".join(f"{x},{y}\n" for x, y in VALUES),
    "millis": timed("millis", lambda row: 5000 + row * 10),
    "microseconds": timed("t_us", lambda row: 1_500_000_000 + row * 10_000),
    "epoch seconds": timed("timestamp", lambda row: f"{1_700_000_000 + row / 100:.2f}"),
    "epoch nanoseconds": timed("ts", lambda row: 1_700_000_000 * 10**9 + row * 10**7),
    "iso dates": dated("%Y-%m-%dT%H:%M:%S.%f+00:00"),
    "day first": dated("%d/%m/%Y %H:%M:%S.%f"),
    "month first": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "month names": dated("%d %b %Y %H:%M:%S.%f"),
    "time of day": dated("%H:%M:%S:%f"),
    "date and time apart": "date," + dated("%d.%m.%y,%H:%M:%S.%f"),
    "weekday and zone name": dated("%a %b %d %H:%M:%S.%f CET %Y"),
    "compact dates": dated("%Y%m%dT%H%M%S.%f"),
    "dates as one number": dated("%Y%m%d%H%M%S"),
    "dates as file names": dated("%Y-%m-%d_%H-%M-%S.%f"),
    "dates as formulas": dated('="%Y-%m-%d %H:%M:%S.%f"'),
    "midnight left out": dated("%Y-%m-%d %H:%M:%S").replace(" 00:00:00", ""),
    "durations": timed("t", lambda row: f"0 days {timedelta(seconds=row / 100)}"),
    "unpadded": timed("time", lambda row: f"100:0:{row // 100}:{row % 100 * 10}"),
    "physics toolbox": timed("time", lambda row: f"12:00:0{row // 100}:{row % 100 * 10:04}"),
    "a column for each part": "year,month,day,hour,minute,second,ms,"
    + dated("%Y,%m,%d,%H,%M,%S,%f").replace("000,", ",").removeprefix("when,"),
    "seconds and nanoseconds": timed("sec,nanosec", lambda row: f"{10**9 + row // 100},{row % 100 * 10**7}"),
    "unit in capitals": timed("TimeUS", lambda row: row * 10_000),
    "unit in German": timed("Zeit in Millisekunden", lambda row: row * 10),
    "unit in Russian": timed("Время (мс)", lambda row: row * 10),
    "hours": timed("time [hr]", lambda row: f"{row / 360_000:.12f}"),
    "thousands with points": timed("ms", lambda row: f"{row * 10 - 900:,}".replace(",", "_")).translate(
        str.maketrans(",._", ";,.")
    ),
    "units in the cells": "time,ax,ay\n"
    + "".join(f"{n * 10} ms,{x} g,{y}g\n" for n, (x, y) in enumerate(VALUES)),
    "serial monitor": "".join(
        f"12:00:{n / 100:06.3f} -> ax:{x} ay: {y}\n" for n, (x, y) in enumerate(VALUES)
    ),
    "terminal log": "".join(
        f"[2024-02-01 12:00:{n / 100:06.3f}] {x},{y}\n" for n, (x, y) in enumerate(VALUES)
    ),
    "rows quoted whole": each_line(lambda line: f'"{line}"'),
    "dashes for units": CLEAN.replace("ay\n", "ay\n,-,-\n"),
    "pandas without names": "fs=100\n" + timed("", lambda row: row).replace("ax,ay", "0,1"),
    "stated interval": "Sample interval: 10 ms\n" + timed("sample", lambda row: row) + "Mean,0.1,0.2\n",
    "labview in segments": "".join(
        "Channels\t2\t\nSamples\t100\t100\nDelta_X\t0.01\t0.01\n***End_of_Header***\t\t\nX_Value\tA\tB\n"
        + "".join(f"\t{x}\t{y}\n" for x, y in part)
        + "\t\n"
        for part in np.split(VALUES, 3)
    ),
    "whole seconds": dated("%Y-%m-%d %H:%M:%S"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(table, form):
    result = table(FORMS[form])
    assert (result.rate, result.notes) == (100, [])
    assert np.array_equal(result.samples, VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n-2\n3e2\n", [[1.5], [-2], [300]]),
        ("level\n1,5\n-2,25\n", [[1.5], [-2.25]]),
        ("1,05\n2,5\n", [[1.05], [2.5]]),
        ("512,498\n511,503\n", [[512, 498], [511, 503]]),
        ("a;b\n1.234,5;(2,5)\n0,5;3,5-\n", [[1234.5, -2.5], [0.5, -3.5]]),
        ('a,b\n"1,234.5",2\n0.5,3\n', [[1234.5, 2], [0.5, 3]]),
        ("a\tb\n1,002\t5\n998\t7\n1,001\t2\n997\t3\n", [[1002, 5], [998, 7], [1001, 2], [997, 3]]),
        ("a;b\n1.002;5\n998;7\n1.001;2\n997;3\n", [[1002, 5], [998, 7], [1001, 2], [997, 3]]),
        ("a;b\n" + "1,002;512\n3,001;498\n" * 2, [[1.002, 512], [3.001, 498]] * 2),
        (
            "a,b\nERR,2\n####,3\nnan(ind),1.#INF\n5,6\n7,8\n",
            [[np.nan, 2], [np.nan, 3], [np.nan] * 2, [5, 6], [7, 8]],
        ),
        ('a\n1.5\n""\n2.5\n', [[1.5], [np.nan], [2.5]]),
        ("a;b\n1;2\n;3\n#N/A;4\n5;6\n7;8\n", [[1, 2], [np.nan, 3], [np.nan, 4], [5, 6], [7, 8]]),
    ],
)
def test_numbers_as_people_write_them(table, text, expected):
    np.testing.assert_array_equal(table(text, rate=10).samples, expected)


def test_only_a_stamp_with_a_zone_gives_the_start(table):
    assert table(FORMS["iso dates"]).start_us == START.timestamp() * 1e6
    assert table(dated("%Y-%m-%d %H:%M:%S.%f-0130")).start_us == (START.timestamp() + 5400) * 1e6
    assert table(FORMS["epoch seconds"]).start_us == 1_700_000_000 * 10**6
    assert table(FORMS["day first"]).start_us is table(FORMS["microseconds"]).start_us is None


def test_missing_cells_and_jumps_in_time_are_gaps(table):
    lines = BODY.splitlines()
    lines[10], lines[11], lines[12] = "0.10,,", "0.11,n/a,#DIV/0!", ",1,2"
    del lines[200:250], lines[100]
    expected = VALUES.copy()
    expected[10:13] = expected[100] = expected[200:250] = np.nan
    result = table("\n".join(["time,ax,ay", *lines]))
    assert (result.rate, result.notes) == (100, [])
    np.testing.assert_array_equal(result.samples, expected)


@pytest.mark.parametrize("row", [0, 150, 299])
@pytest.mark.parametrize("damage", ["{},1.2.3,4", "{},1,2,3,4", "oops,1,2", "1e12,1,2", "-1e12,1,2"])
def test_a_damaged_line_is_a_gap_with_a_note_and_shifts_nothing(table, row, damage):
    lines = FORMS["epoch seconds"].splitlines()
    lines[row + 1] = damage.format(1_700_000_000 + row / 100)
    result = table("\n".join(lines))
    (note,) = result.notes
    assert ("a lone time" if "e12" in damage else f"line {row + 2}") in note
    assert (result.rate, result.start_us) == (100, pytest.approx(17 * 10**14, abs=1))
    assert np.isnan(result.samples[row]).any()
    assert np.array_equal(np.delete(result.samples, row, axis=0), np.delete(VALUES, row, axis=0))


def test_frequent_losses_are_gaps_but_coarse_stamps_are_not(table):
    is_lost = np.random.default_rng(2).random(300) < 0.05
    result = table(
        "".join(line for line, lost in zip(BODY.splitlines(True), is_lost, strict=True) if not lost)
    )
    assert result.rate == 100
    np.testing.assert_array_equal(result.samples, np.where(is_lost[:, np.newaxis], np.nan, VALUES))
    coarse = table(timed("ms", lambda row: round(row / 0.9)))
    assert coarse.rate == 900
    assert np.array_equal(coarse.samples, VALUES)


@pytest.mark.parametrize(
    ("statement", "rate"),
    [
        ("Sample rate: 25 600 Hz", 25_600),
        ("Sample rate: 1,000 Hz", 1000),
        ("Abtastrate;1.000;Hz", 1000),
        ("Sampling frequency (kHz): 1,5", 1500),
        ("Sample rate: 1 MS/s", 1e6),
        ("Sampling rate: 2 sec", 0.5),
    ],
)
def test_a_stated_rate_keeps_its_unit(table, statement, rate):
    assert table(f"{statement}\na;b\n1,5;2\n0,5;1\n2,5;0\n").rate == rate


@pytest.mark.parametrize(
    ("text", "rate", "words"),
    [
        (
            timed("date", lambda row: f"{45_323.5 + row / 86_400:.10f}"),
            1,
            "days; if it is seconds, give --rate",
        ),
        (
            timed("time", lambda row: f"{row // 60}:{row % 60:02}"),
            1 / 60,
            "minutes and seconds, give --rate 1",
        ),
        (timed("time,axis", lambda row: f"{row / 100},{'xyz'[row % 3]}"), 100, "'axis' alternates"),
        (timed("time,cost", lambda row: f"{row / 100},${row * 7 % 50}"), 100, "'cost' is left out"),
        (timed("time,heat", lambda row: f"{row / 100},{row + row % 2 / 4}"), 100, "'heat' rises steadily"),
        ("fs=10\nx\n1.5\n\n0.5\n2.5\n", 10, "passed over line 4"),
        ("fs=10\nx\n1.5\nabout 1\n0.5\n2.5\n", 10, "passed over line 4"),
        ("fs=10\nx\n1.5\n0." + "\0" * 512 + "25\n2.5\n", 10, "cannot read line 4"),
        (
            "time,x\n" + "".join(f"{min(n, 1250 + n / 2) / 100},{n % 3}\n" for n in range(5000)),
            133.3,
            "uneven",
        ),
    ],
    ids=range(9),
)
def test_a_guess_is_never_silent(table, text, rate, words):
    result = table(text)
    (note,) = result.notes
    assert (result.rate, words in note) == (pytest.approx(rate, rel=1e-3), True)


def test_names_come_from_labels_and_units(table):
    assert table(FORMS["serial monitor"]).names == ["ax", "ay"]
    assert table(FORMS["units in the cells"]).names == ["ax (g)", "ay (g)"]
    campbell = '"TOA5","site","CR1000"\n"TIMESTAMP","ax","ay"\n"TS","g","g"\n"","Smp","Smp"\n' + BODY
    assert table(campbell).names == ["ax (g)", "ay (g)"]
    assert table(timed("speed (m/s),time", lambda row: f"{row**2},{row / 100}")).names[0] == "speed (m/s)"


def test_a_limit_is_met_before_the_rest_is_read(tmp_path):
    path, too_long = tmp_path / "long.csv", "1" * 70_000
    path.write_text("time,a,b\n" + "".join(f"{row},1,2\n" for row in range(60_000)) + too_long)
    for limits, words in (
        (Limits(), "line 60002"),
        (Limits(1), "2 channels"),
        (Limits(frames=99), "99 samples"),
    ):
        with pytest.raises(UserError, match=words):
            open_recording(path, Read(), 100, [], limits)


def test_jitter_is_not_a_gap_and_the_rate_is_the_whole_files(table):
    random = np.random.default_rng(1)
    times = np.cumsum(np.where(np.arange(40_000) < 3000, 4.8, 5.0)) + random.integers(0, 8, 40_000)
    result = table("time (ms),x\n" + "".join(f"{t:.0f},{random.normal():.3f}\n" for t in np.sort(times)))
    assert result.samples.shape == (40_000, 1)
    assert 40_000 / result.rate == pytest.approx(times[-1] / 1000, abs=0.03)


def test_a_restarted_clock_is_remarked_on(table):
    result = table(CLEAN + BODY)
    assert (result.rate, len(result.samples)) == (100, 600)
    assert "goes back" in result.notes[0]


def test_rate_settles_an_unknown_unit_and_overrules_a_known_one(table):
    unitless = timed("time", lambda row: row * 10)
    with pytest.raises(UserError, match=r"--rate HZ \(100 if those are milliseconds"):
        table(unitless)
    assert np.array_equal(table(unitless, rate=100).samples, VALUES)
    overruled = table(CLEAN, rate=50)
    assert (overruled.rate, overruled.notes) == (50, ["using --rate 50, though the file shows 100 Hz"])


@pytest.mark.parametrize("name", ["y (m/s^2)", "Y", "3"])
def test_a_column_is_chosen_by_name_or_number(table, name):
    result = table(FORMS["phyphox"], columns=[name])
    assert (result.rate, result.names) == (100, ["y (m/s^2)"])
    assert np.array_equal(result.samples[:, 0], VALUES[:, 1])


def test_a_column_from_a_slower_sensor_is_left_out(table):
    result = table(timed("volts,time", lambda row: f"{'' if row % 10 else 3.7},{row / 100}"))
    assert np.array_equal(result.samples, VALUES)
    assert "'volts' is mostly empty" in result.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "empty"),
        ("time,ax\n", {}, "no rows of numbers"),
        ("ax\n1\n5\n2\n", {}, "give --rate"),
        ("time\n0.1\n0.2\n0.3\n", {}, "--column"),
        (CLEAN, {"columns": ["axx"]}, "did you mean ax"),
        (EUROPEAN.replace(";", ","), {}, "both separators and decimal marks"),
        (timed("time", lambda row: (300 - row) / 100), {}, "oldest first"),
        ("1.5," * 300, {}, "one sample to a line"),
        (timed("time", lambda row: f"tick {row}"), {}, "'time' has times such as 'tick"),
        ("1," * 100_000, {}, "line 1 is over"),
        (b"PK\x03\x04" + bytes(range(256)), {}, "as CSV"),
        (bytes(range(256)) * 40, {}, "neither"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_says_why(table, content, options, words):
    with pytest.raises(UserError, match=words):
        table(content, **options)
