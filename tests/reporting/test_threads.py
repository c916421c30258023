"""Reports made in many threads at once."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd

import dimension
from dimension.reporting import pictures


def report(result, folder, name):
    folder.mkdir()
    result.report(folder / name)
    return {file.name: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_reports_in_threads_match_those_made_alone_and_leave_the_host_as_it_was(tmp_path):
    table = pd.DataFrame({"cell": ["東京", "b"], "erlangs": [3, 5]})
    cells = dimension.plan(table, model="cell", max_blocking=0.02)
    curve = dimension.sweep(model="cell", servers=10, over={"erlangs": [2, 4, 6]}, measures="blocking")
    jobs = [(cells, "a.html"), (curve, "a.html"), (cells, "a.md"), (curve, "a.md")]
    alone = [report(result, tmp_path / f"alone {k}", name) for k, (result, name) in enumerate(jobs)]
    filters, settings, interval = list(warnings.filters), matplotlib.rcParams.copy(), sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(8) as threads:
            made = [
                threads.submit(report, result, tmp_path / str(k), name)
                for k, (result, name) in enumerate(jobs * 2)
            ]
    finally:
        sys.setswitchinterval(interval)
    assert [each.result() for each in made] == alone * 2
    assert warnings.filters == filters
    assert matplotlib.rcParams.copy() == settings


def test_what_the_host_sets_while_a_chart_is_drawn_stays_set():
    with matplotlib.rc_context({"font.size": 17}), warnings.catch_warnings():
        with pictures._styled():
            matplotlib.rcParams["lines.linewidth"] = 7
            warnings.filterwarnings("error", "the host's own")
        assert (matplotlib.rcParams["lines.linewidth"], matplotlib.rcParams["font.size"]) == (7, 17)
        assert warnings.filters[0][1].pattern == "the host's own"
