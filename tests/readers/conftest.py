import pytest

from dimension.readers.intervals.reader import read_intervals


@pytest.fixture
def write(tmp_path):
    """Write a file whose lines are parted by ' / '."""

    def write(text, name="table.csv"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def intervals(write):
    return lambda text, **options: read_intervals(write(text), options)
