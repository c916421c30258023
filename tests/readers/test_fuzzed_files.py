"""Any file is read or refused in one line. DIMENSION_FUZZ sets the number of examples, for a long run."""

import io
import os
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dimension.errors import InputError, LimitError
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.log import read_log

FILES = Path(__file__).parents[1] / "reference" / "files"
SAMPLES = [
    b"\n".join(path.read_bytes().split(b"\n")[:25])
    for path in sorted(FILES.iterdir())
    if path.suffix != ".xlsx"
]
SAMPLES += [
    b"Year,Month,Calls\n2024,Jan,5\n2024,Feb,6\n",
    b"Time,Metric,Mon,Tue\n9:00,Calls,1,3\n9:00,AHT (s),200,220\n9:30,Calls,2,4\n9:30,AHT (s),210,230\n",
    b"N,5550100,600,public,2026-03-16 09:00:00,2026-03-16 09:00:09,2026-03-16 09:02:00,120,111,NORMAL_CLEARING,a,b\n"
    * 3,
]
CELLS = st.sampled_from(
    [
        "",
        "0",
        "-1",
        "1e999",
        "nan",
        "inf",
        "9:00",
        "24:00",
        "99:99",
        "1/2/2024",
        "31/2/2024",
        "9999-12-31",
        "1773651600",
        "2024-W53",
        "Jan 2024",
        "Mon",
        "Total",
        '"',
        "1,204",
        "NULL",
        "5%",
        "4min",
        "ANSWERED",
        "ENTERQUEUE",
        "CONNECT",
        "IVR",
        "outbound",
        "calls",
        "start",
        "end",
        "answer",
        "hold",
        "linkedid",
        "month",
        "queue",
        "agent",
        "0000-00-00",
        "1000000000000000000000",
        "\t",
        "\n",
        "\r",
        ";",
        "\x00",
        "²",
        "٣",
    ]
) | st.text(max_size=6)
NAMES = ["time_column", "queue_column", "date_column", "handle_time_column"]
OPTIONS = st.dictionaries(st.sampled_from(NAMES), st.sampled_from(["1", "2", "3", "5", "none"]), max_size=1)
COUNT = int(os.environ.get("DIMENSION_FUZZ", 0))
fuzzed = settings(
    max_examples=COUNT or 40,
    derandomize=not COUNT,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


@st.composite
def edited(draw, samples, pattern, cells):
    """A sample with a few tokens replaced, in one place or everywhere, and perhaps cut off."""
    tokens = re.split(pattern, draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(0, 4))):
        place, new = draw(st.integers(0, len(tokens) - 1)), draw(cells).encode()
        everywhere, old = draw(st.booleans()), tokens[place]
        tokens = [
            new if k == place or (everywhere and token == old) else token for k, token in enumerate(tokens)
        ]
    return b"".join(tokens[: draw(st.none() | st.integers(0, len(tokens)))])


def assert_read_or_refused(path, options):
    try:
        calls = read_log(path, {"duration_unit": "s", **options}).calls
        assert (np.diff(calls.arrival) >= 0).all() and set(calls.outcome) <= {0, 1, 2, 3}
        assert not (calls.wait < 0).any() and not np.isinf(calls.handle_time).any()
    except (InputError, LimitError) as error:
        assert "\n" not in error.message
    try:
        table = read_intervals(path, options)
        traffic = table.erlangs if table.calls is None else table.calls
        assert len(traffic) == len(table.row_numbers) == len(table.table) and not (traffic < 0).any()
        assert table.length is None or (table.length > 0).all()
    except (InputError, LimitError) as error:
        assert "\n" not in error.message


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file"


@fuzzed
@given(data=edited(SAMPLES, rb"([,|\t\n])", CELLS), options=OPTIONS)
def test_text_files(path, data, options):
    path.write_bytes(data)
    assert_read_or_refused(path, options)


with zipfile.ZipFile(FILES / "unsaved-formulas.xlsx") as archive:
    PARTS = {name: archive.read(name) for name in archive.namelist()}
XML = st.sampled_from(
    [
        "",
        "A1",
        "XFD1048576",
        "A0",
        "ZZZZ9",
        "C999999999",
        "s",
        "b",
        "e",
        "str",
        "-1",
        "1e308",
        "v",
        "f",
        "hidden",
    ]
)


@settings(fuzzed, max_examples=COUNT // 5 or 10)
@given(data=st.data(), part=st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
def test_workbooks(path, data, part):
    changed = data.draw(edited([PARTS[part]], rb'(["<>])', XML))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as book:
        for name, content in {**PARTS, part: changed}.items():
            book.writestr(name, content)
    path.write_bytes(packed.getvalue())
    assert_read_or_refused(path, {})
