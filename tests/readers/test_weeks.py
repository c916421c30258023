"""A table with a week a row and weekdays across the top holds days, not weeks."""

import pytest

from dimension.readers.intervals.reader import read_intervals


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("Week", "2026-03-16", "2026-03-23"),
        ("Week Ending", "2026-03-22", "2026-03-29"),
        ("Week", "2026-W12", "2026-W13"),
        ("Week", "12", "13"),
    ],
)
def test_each_figure_lasts_one_day(tmp_path, name, first, second):
    (tmp_path / "weeks.csv").write_text(f"{name},Mon,Tue,Wed\n{first},10,11,12\n{second},13,14,15\n")
    assert list(read_intervals(tmp_path / "weeks.csv", {}).length) == [86400] * 6
