"""A kernel's cache may be damaged or full; the kernel still gives its answer."""

import errno
import sys
from types import ModuleType

import pytest
from numba.core import caching, config

SOURCE = "from dimension.markov.compiled import kernel\n@kernel\ndef times(x):\n    return {} * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The kernel as a new process would find it."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "sample", ModuleType("sample"))
    path = tmp_path / "sample.py"
    path.write_text(SOURCE.format(2))

    def loaded():
        exec(compile(path.read_text(), str(path), "exec"), vars(sys.modules["sample"]))
        return sys.modules["sample"].times

    return loaded


def flipped(content):
    middle = len(content) // 4
    return content[:middle] + bytes(byte ^ 1 for byte in content[middle : middle + 8]) + content[middle + 8 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-40], flipped])
def test_a_damaged_cache_is_compiled_anew_and_mended(load, tmp_path, pattern, damage):
    assert load()(21) == 42
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        kernel = load()
        assert kernel(21) == 42
        assert sum(kernel.stats.cache_hits.values()) == hits


def test_a_full_disk_neither_stops_a_kernel_nor_revives_its_old_code(load, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert load()(21) == 42
    (tmp_path / "sample.py").write_text(SOURCE.format(10))
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [load()(21), load()(21)] == [210, 210]


def test_a_kernel_is_compiled_anew_when_one_that_it_calls_changes(load, tmp_path, monkeypatch):
    path = tmp_path / "caller.py"
    path.write_text(SOURCE.replace("def times", "def more").format("1 + times(x) + 0"))
    monkeypatch.setitem(sys.modules, "caller", ModuleType("caller"))
    for factor in (2, 10):
        (tmp_path / "sample.py").write_text(SOURCE.format(factor))
        names = {"__name__": "caller", "times": load()}
        exec(compile(path.read_text(), str(path), "exec"), names)
        assert names["more"](21) == 1 + factor * 21
