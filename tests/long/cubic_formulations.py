import pytest

from cpsat_atsp import check, lp_bound, read_instance
from tests.support import CUBIC

# Reference values, from a separate statement of the same rows.
LP_BOUNDS = {"gp": 1226.25, "ssb": 1229.083, "claus": 1286, "2path": 1270.868}


@pytest.mark.parametrize("name", CUBIC)
def test_it_passes_the_whole_check(name):
    verdict = check(name)
    assert (verdict.valid, verdict.sampled_nodes) == (True, [20, 50])


@pytest.mark.parametrize("name", CUBIC)
def test_the_lp_bound_of_ftv33(tsplib, name):
    assert lp_bound(read_instance("ftv33"), name) == pytest.approx(LP_BOUNDS[name], abs=0.001)
