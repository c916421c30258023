"""What all commands share: typed results, keywords, errors, and parts with measures of their own."""

import ast
import graphlib
import inspect
import pickle
from collections import Counter
from dataclasses import FrozenInstanceError, dataclass
from pathlib import Path

import grimp
import pytest

import dimension
from dimension.commands.keywords import Keywords
from dimension.commands.results.parts import ByMeasure
from dimension.errors import with_keywords
from dimension.models.catalog import MODELS
from dimension.models.measures import Part

CENTER = {"arrival_rate": "300/30min", "handle_time": "4min", "patience": "2min", "answer_within": "20s"}
BUILT_IN = [model for model in MODELS.values() if model.__module__.startswith("dimension.")]
COMMANDS = [
    name for name in dimension.__all__ if name.islower() and name not in ("__version__", "field", "register")
]


def test_every_field_target_and_measure_is_declared():
    fields = {name for model in BUILT_IN for name in model.fields()}
    measures = {name for model in BUILT_IN for name in model.measures}
    targets = {bound + name for name in measures for bound in ("min_", "max_")}
    # A chain's measures cannot be a keyword of every command, since `sweep` has its own of that name.
    assert (fields | targets) - set(Keywords.__annotations__) == {"measures"}
    assert not measures - set(ByMeasure.__annotations__)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_describes_every_parameter(name):
    function = getattr(dimension, name)
    described = {
        word.strip()
        for line in inspect.getdoc(function).splitlines()
        if " : " in line
        for word in line.partition(" : ")[0].split(",")
    }
    named = {p.name for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD}
    assert named <= described


def test_a_result_is_frozen_and_survives_pickling():
    result = dimension.size(CENTER, min_service_level="80%")
    with pytest.raises(FrozenInstanceError):
        result.decision = {}
    with pytest.raises(AttributeError):
        result.decision.servers = 1
    assert not hasattr(result.decision, "guard")
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_an_error_has_keywords_in_python_and_flags_on_the_command_line(run):
    with pytest.raises(dimension.InputError, match="give answer_within,") as caught:
        dimension.size(arrival_rate=1, handle_time=1, min_service_level=0.8)
    assert caught.value.field == pickle.loads(pickle.dumps(caught.value)).field == "min_service_level"
    assert "give --answer-within," in run("size --arrival-rate 1 --handle-time 1 --min-service-level 0.8").err


def test_a_users_own_text_is_not_turned_into_keywords():
    text = "queue '--night-line' isn't known: give --queue-column, --verify or --solver simulation."
    said = """queue '--night-line' isn't known: give queue_column, verify=True or solver="simulation"."""
    assert with_keywords(text) == said


def test_one_class_to_a_name():
    names = Counter(
        node.name
        for path in Path(dimension.__file__).parent.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


@dataclass(frozen=True, kw_only=True)
class PostOffice(dimension.Model):
    name = "post-office"
    measures = {"stay": dimension.Measure("stay", "time", "falls")}  # noqa: RUF012
    servers: int = dimension.field("count", "Clerks.")

    def parts(self):
        return (Part("desks", "no. 1", self.measures, {"max_stay": 2}), Part("desks", "b", self.measures))


class PostOfficeSolver(dimension.Solver):
    def solve_stable(self, model):
        work = {"stay": 10, "desks.no. 1.stay": 30, "desks.b.stay": 5}
        return dimension.Solution(
            {key: amount / model.servers for key, amount in work.items()}, {"name": "division"}
        )


def test_a_part_has_its_own_target_and_measures(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "post-office", PostOffice)  # so that it is removed afterwards
    dimension.register(PostOffice, PostOfficeSolver())
    result = dimension.size(PostOffice(), max_stay=5)
    assert result.decision.servers == 15
    assert result.measures.desks == {"no. 1": {"stay": 2.0}, "b": {"stay": 1 / 3}}
    assert [verdict.target for verdict in result.evidence.targets] == ["max_stay", "desks.no. 1.max_stay"]
    assert dimension.size(result.inputs).decision.servers == 15
    result.report(tmp_path / "report.md")
    assert "Stay of no. 1" in (tmp_path / "report.md").read_text()


def test_no_files_import_each_other_in_a_circle():
    """Imports for types and those inside functions count too."""
    graph = grimp.build_graph("dimension", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(graph.modules)
