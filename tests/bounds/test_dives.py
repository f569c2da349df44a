"""The walks' ascent and their dives under a cap, against optima that were found another way."""

from collections import Counter

import pytest
from attrs import evolve

from cpsat_atsp.bounds.lagrangian import mean_cuts
from tests import differential
from tests.differential import DP, MODES, check

pytestmark = pytest.mark.usefixtures("kernels")
MODE = "narrow beams"
ORDERED = {
    "mode": MODE,
    "goal": "cost",
    "optional stops": "none",
    "late penalties": "none",
    "stops": "6 to 9",
    "precedences": True,
    "planted route": True,
    "workers": 1,
}


@pytest.mark.parametrize("cases", [6, pytest.param(150, marks=pytest.mark.long)])
@pytest.mark.parametrize("with_labels", [False, True])
def test_no_cap_hides_the_optimum(monkeypatch, with_labels, cases):
    """With no cuts at the root, and a dear decoy, caps fall on both sides of the optimum."""
    narrow = MODES[MODE]
    without = narrow.without | (set() if with_labels else {DP})
    parameters = evolve(narrow, without=without, root_rounds=0, subgradient_steps=6)
    monkeypatch.setitem(differential._PARAMETERS, MODE, parameters)
    reached, violated_cuts = Counter(), mean_cuts._violated_cuts

    def counted(*arguments):
        cuts = violated_cuts(*arguments)
        reached["cuts for the mean"] += len(cuts)
        return cuts

    monkeypatch.setattr(mean_cuts, "_violated_cuts", counted)
    for seed in range(cases + 200):
        reached.update(check(seed, 0.15, decoy=(20, 20, 1)[seed % 3], **ORDERED).successes)
        if seed >= cases and reached["capped walks"] > 2 and reached["cuts for the mean"]:
            return
    pytest.fail(f"only these were reached: {reached}")
