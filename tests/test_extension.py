"""A model from outside the package, built on public names alone."""

import math
from dataclasses import dataclass
from typing import ClassVar

import pytest

import dimension


@dataclass(frozen=True, kw_only=True)
class Lanes(dimension.Model):
    """Separate M/M/1 queues that share the arrivals evenly."""

    name: ClassVar = "lanes"
    server_word: ClassVar = "lane"
    measures: ClassVar = {"stay": dimension.Measure("time in the shop", "time", "falls")}
    uncertain: ClassVar = {"arrival_rate": 0.1}

    servers: int = dimension.field("count", "Open lanes.")
    arrival_rate: float = dimension.field("rate", "Shoppers.", required=True)
    handle_time: float = dimension.field("positive time", "Time at the till.", required=True)

    def condition(self):
        return dimension.Condition(
            "Each lane must keep up.", self.arrival_rate * self.handle_time / self.servers
        )


class LanesSolver(dimension.Solver[Lanes]):
    def solve_stable(self, model):
        stay = model.handle_time / (1 - model.condition().utilization)
        return dimension.Solution({"stay": stay}, {"name": "closed form"})


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    from dimension.models.catalog import MODELS

    monkeypatch.setitem(MODELS, "lanes", Lanes)  # so that it is removed afterwards
    dimension.register(Lanes, LanesSolver())


SHOP = {"model": "lanes", "arrival_rate": "5/min", "handle_time": "2min"}


def test_it_is_sized_swept_optimized_and_reported(tmp_path):
    sized = dimension.size(SHOP, max_stay="5min")
    assert sized.decision.servers == math.ceil(10 / (1 - 2 / 5))
    swept = dimension.sweep(SHOP, over={"servers": [20, 40]})
    assert list(swept.rows["stay"]) == pytest.approx([240, 160])
    best = dimension.optimize(SHOP, minimize="12*servers + stay", over={"servers": [1, 60]})
    assert best.decision.servers == 20
    for result in (sized, swept, best, dimension.evaluate(SHOP, servers=20)):
        result.report(path := tmp_path / "report.html")
        assert "lanes" in path.read_text() and "<img" in path.read_text()


def test_its_fields_and_targets_become_flags(run):
    result = run("size --model lanes --arrival-rate 5/min --handle-time 2min --max-stay 5min")
    assert result.out.startswith("You need 17 lanes")
