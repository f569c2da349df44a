"""Build and solve times of each formulation, grouped by instance."""

import pytest

from bench.support import entry_for
from cpsat_atsp import build_model, solve
from cpsat_atsp.formulations.named import DEFAULTS


@pytest.mark.parametrize("formulation", DEFAULTS)
@pytest.mark.parametrize("instance", ["crane30", "ftv70", "rbg443"], indirect=True)
def test_build(benchmark, instance, formulation):
    benchmark.group = f"build {instance.name}"
    rounds = 1 if instance.n > 200 else 5
    model = benchmark.pedantic(build_model, (instance, formulation), rounds=rounds)
    assert len(model.x) == instance.n * (instance.n - 1)


@pytest.mark.parametrize("formulation", DEFAULTS)
@pytest.mark.parametrize("instance", ["flowshop35", "br17", "ftv33", "ftv38"], indirect=True)
def test_solve(benchmark, instance, formulation):
    benchmark.group = f"solve {instance.name}"
    options = {"reduce": False, "workers": 1}
    result = benchmark.pedantic(solve, (instance, formulation), options, rounds=2)
    known = entry_for(instance)
    optimum = known.optimum if known else solve(instance).objective
    assert (result.status, instance.tour_cost(result.tour)) == ("optimal", optimum)
