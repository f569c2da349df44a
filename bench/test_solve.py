"""`solve` beside the baseline, on instances that both finish quickly. targets.py has them all."""

import pytest

from bench import peers
from bench.support import entry_for, shuffled


@pytest.mark.parametrize("contender", [peers.ours, peers.baseline])
@pytest.mark.parametrize("instance", ["p43", "ftv70", "kro124p", "ftv170"], indirect=True)
def test_proof(benchmark, instance, contender):
    benchmark.group = f"proof {instance.name}"
    copy = shuffled(instance, 1)
    tour, bound = benchmark.pedantic(contender, (copy, 60), rounds=2)
    assert copy.tour_cost(tour) == bound == entry_for(instance).optimum
