import os
import shutil
from pathlib import Path

import pytest

from dimension import InputError
from dimension.web.comparison import compared
from dimension.web.workspace import Workspace

# Its workbooks, and the pictures in its reports, were left out for their size.
STORED = Path(__file__).parents[1] / "stored/workspace-format-1"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(shutil.copytree(STORED, tmp_path / "stored"))


def test_a_stored_workspace_opens_and_its_runs_can_be_made_again(workspace, desk):
    records, unreadable = workspace.runs()
    assert len(records) == 2 and not unreadable and compared(list(records.values()))[1]
    desk.workspace = workspace
    for record, form in zip(records.values(), ("shifts", "call-center"), strict=True):
        for name, values in [(form, record.values), (f"any-{record.command}", record.as_scenario)]:
            typed = {key.replace("-", "_"): own for key, own in values.items()}
            assert desk.do("calculate", name, **typed)["headline"] == record.headline


def test_runs_are_named_copied_and_deleted(workspace):
    first, second = workspace.runs()[0]
    workspace.rename(first, " Week 12\n")
    copy = workspace.copy(first)
    workspace.delete(first)
    assert {run: record.name for run, record in workspace.runs()[0].items()} == {
        copy: "Week 12 (copy)",
        second: workspace.record(second).name,
    }
    assert (workspace.folder(copy) / "shifts.csv").read_text().startswith("shift,")
    with pytest.raises(InputError, match="Give a name"):
        workspace.rename(copy, " ")


@pytest.mark.parametrize(
    ("text", "words"), [("{", "is damaged"), ("[]", "is damaged"), ('{"format": 2}', "upgrade")]
)
def test_a_run_that_cannot_be_opened_is_named_and_keeps_its_files(workspace, text, words):
    first, second = workspace.runs()[0]
    (workspace.folder(first) / "run.json").write_text(text)
    for folder in (workspace.root / "files").iterdir():
        os.utime(folder, (0, 0))
    workspace.prepare()
    records, (unreadable,) = workspace.runs()
    assert list(records) == [second] and words in unreadable and first in unreadable
    assert len(list((workspace.root / "files").iterdir())) == 2


def test_only_old_files_that_no_run_needs_are_removed(workspace):
    old = workspace.file(workspace.add_file("old.csv", b"old"))
    (workspace.root / "files/mine").mkdir()
    for folder in (workspace.root / "files").iterdir():
        os.utime(folder, (0, 0))
    workspace.add_file("new.csv", b"new")
    workspace.prepare()
    assert not old.exists() and len(list((workspace.root / "files").iterdir())) == 4


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("../../März 2026.xlsx", "März 2026.xlsx"),
        ("C:\\exports\\calls[1].csv", "calls_1_.csv"),
        ("--json", "json.txt"),
        ("numpy.py", "numpy.py.txt"),
        ("scenario.toml", "scenario.toml.txt"),
        ("con.csv", "_con.csv"),
        ("..", "table.txt"),
        ("呼" * 300 + ".csv", "呼" * 56 + ".csv"),
    ],
)
def test_an_added_file_gets_a_harmless_name(workspace, written, name):
    path = workspace.file(workspace.add_file(written, b"x"))
    assert path.name == name and path.parents[1] == workspace.root / "files"


@pytest.mark.parametrize("name", ["..", "../runs", "0123456789abcdef/../../x", ""])
def test_no_name_leads_out_of_its_folder(workspace, name):
    run = next(iter(workspace.runs()[0]))
    for look_up in (
        workspace.file,
        workspace.folder,
        workspace.delete,
        lambda own: workspace.result(run, own),
    ):
        with pytest.raises(InputError):
            look_up(name)
