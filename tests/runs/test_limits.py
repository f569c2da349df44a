import pytest

from cpsat_atsp import (
    generate,
    solve,
)


@pytest.mark.parametrize("limit", [0.001, 1])
@pytest.mark.parametrize(
    ("name", "reduce"), [("circuit", True), ("mtz-en", True), ("mtz-en", False)]
)
def test_any_limit_leaves_a_tour_and_a_bound(limit, name, reduce):
    instance = generate("crane", 400)
    result = solve(instance, name, time_limit=limit, reduce=reduce, workers=1)
    assert result.status == "feasible"
    assert result.bound < result.objective == instance.tour_cost(result.tour)
    assert result.seconds < 15  # a whole run takes many minutes


def test_a_callback_sees_progress_and_can_stop_the_search():
    seen = []

    def stop_within_five_percent(progress):
        seen.append(progress)
        return progress.gap is not None and progress.gap < 0.05

    result = solve(generate("crane", 300), callback=stop_within_five_percent)
    assert result.status == "feasible"
    assert result.gap <= seen[-1].gap < 0.05
    assert result.seconds < 30
    assert {"assignment", "lp bound"} <= {each.stage for each in seen}
    costs = [each.objective for each in seen if each.objective]
    assert costs == sorted(costs, reverse=True)
