import pytest

from dimension.examples import EXAMPLES, content
from dimension.sources import ONLY_HERE
from dimension.web.forms import forms
from dimension.web.worker import perform
from dimension.web.workspace import Workspace


class Desk:
    """This does the page's tasks in this process, with each form filled in as it opens."""

    def __init__(self, root):
        self.workspace = Workspace(root)
        self.workspace.prepare()

    def add(self, name, text=None):
        if text is None:
            name, text = EXAMPLES[name].file, content(name)
        return self.workspace.add_file(name, text.encode())

    def do(self, task, form, fed=None, **typed):
        values = {
            name: {key: field.example for key, field in own.fields.items() if field.example}
            | typed.get(name.replace("-", "_"), {})
            for name, own in forms().items()
            if own.screen == forms()[form].screen
        }
        folder = self.workspace.new_job()
        order = {"task": task, "form": form, "values": values, "fed": fed, "narrow": False, "folder": folder}
        outcome = perform(order, self.workspace)
        if "keep" in outcome:
            outcome["run"] = self.workspace.keep(folder, outcome["keep"])
        return outcome


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(ONLY_HERE, "1")
    return Desk(tmp_path / "workspace")
