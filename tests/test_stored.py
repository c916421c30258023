"""Files that users stored with a release. Every later release must open them, so they are never remade."""

import json
import shutil
from pathlib import Path

import pytest

import dimension

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.name)
def test_a_stored_result_runs_again_to_the_same_answer(path):
    stored = json.loads(path.read_text())
    again = getattr(dimension, stored["command"])(path).to_dict()
    for part in ("decision", "measures"):
        assert {key: again[part][key] for key in stored[part]} == pytest.approx(stored[part], rel=1e-7)


def test_a_stored_study_resumes_with_nothing_solved_again(tmp_path):
    study = shutil.copy(STORED / "format-1.study", tmp_path)
    assert dimension.optimize(STORED / "optimize-format-1.json", study=study).method.solves == 0
