import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from dimension.planning.workforce import integer_program
from dimension.planning.workforce.integer_program import minimize, scaled_costs

ROSTERS = np.array(list(itertools.product(range(4), repeat=6)))


@pytest.mark.parametrize("last_resort", [999_999_999, 10**15, 10**30])
@pytest.mark.parametrize("seed", range(8))
def test_a_last_resort_does_not_blur_the_other_costs(seed, last_resort):
    random = np.random.default_rng(seed)
    links = np.c_[random.integers(0, 2, (6, 5)), np.ones(6, int)]
    needed, costs = random.integers(0, 4, 6), [*random.integers(0, 300, 5).tolist(), last_resort]
    scaled = scaled_costs(np.array(costs, float))
    found = minimize(scaled, LinearConstraint(links, lb=needed), np.full(6, 3.0), 10)
    exact = np.array(costs, object)
    assert found.values @ exact == min(ROSTERS[(needed <= ROSTERS @ links.T).all(axis=1)] @ exact)
    assert found.bound == found.cost


def test_a_search_that_runs_out_of_time_keeps_its_best_with_the_bound(monkeypatch):
    def out_of_time(*arguments, **options):
        result = milp(*arguments, **options)
        if options["integrality"].any():
            result.update(status=1, success=False, mip_dual_bound=1.6)
        return result

    monkeypatch.setattr(integer_program, "milp", out_of_time)
    found = minimize(np.ones(1), LinearConstraint([[2]], lb=3), np.full(1, 9.0), 10)
    assert (found.values.tolist(), found.cost, found.bound) == ([2], 2, 1.6)
