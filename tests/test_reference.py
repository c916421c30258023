"""The reference answers, where they lie beside the project."""

import json
from functools import reduce
from pathlib import Path

import pytest

import dimension

FILE = Path(__file__).parents[2] / "shared/reference/cases.json"
CASES = json.loads(FILE.read_text()) if FILE.exists() else []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_reference_case(case):
    command = getattr(dimension, case["command"])
    if "exit" in case:
        with pytest.raises(dimension.DimensionError) as refusal:
            command(case["scenario"])
        assert refusal.value.exit_code == case["exit"]
        return
    found = command(case["scenario"]).to_dict()
    for path, expected in case["expect"].items():
        value = reduce(lambda tree, key: tree[int(key) if key.isdigit() else key], path.split("."), found)
        assert value == pytest.approx(expected, rel=case["rtol"], abs=1e-10), path
