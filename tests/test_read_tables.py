from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recordings import read
from schurwatch._cli import main
from schurwatch._errors import UserError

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


@pytest.mark.parametrize("row", [0, 150])
@pytest.mark.parametrize("damage", ["{},1.2.3,4", "{},1,2,3,4"])
def test_a_damaged_line_is_a_gap_and_is_named(table, row, damage):
    lines = BODY.splitlines()
    lines[row] = damage.format(row / 100)
    result = table("\n".join(["time,ax,ay", *lines]))
    assert f"line {row + 2}" in result.notes[0]
    finite = result.samples[np.isfinite(result.samples).all(axis=1)]
    assert np.array_equal(finite, np.delete(VALUES, row, axis=0))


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
        ("1," * 100_000, {}, "line 1 is over"),
        (b"PK\x03\x04" + bytes(range(256)), {}, "as CSV"),
        (bytes(range(256)) * 40, {}, "neither"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_says_why(table, content, options, words):
    with pytest.raises(UserError, match=words):
        table(content, **options)


PIECES = [
    *',;\t \n\n\r"#-.:e0159',
    "nan",
    "1e999",
    "time",
    "ms",
    "12:00:01",
    "2024-02-30",
    "1/2/2024 0:00",
    "²",
]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 150), st.lists(st.sampled_from(PIECES), max_size=6)), max_size=8),
    st.sampled_from(["", *(form[:150] for form in FORMS.values() if isinstance(form, str))]),
)
def test_any_text_gives_samples_or_a_clear_refusal(tmp_path_factory, insertions, text):
    for at, pieces in insertions:
        text = text[:at] + "".join(pieces) + text[at:]
    path = tmp_path_factory.getbasetemp() / "scrambled.csv"
    path.write_text(text)
    status = main(["detect", str(path), "--rate", "100"])
    assert status in (0, 1)
