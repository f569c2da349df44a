"""Today's presets beside those of release f64f573: python -m bench.parameters [GROUP...]

Whole models, in a node order of their own. All groups together take about two hours.
"""

import sys
from statistics import geometric_mean

from bench.support import find, row, shuffled
from cpsat_atsp import Result, compare

_LIGHT = {"cp_model_probing_level": 0, "symmetry_level": 0}
_WITH_LP = _LIGHT | {"linearization_level": 2, "search_branching": "LP_SEARCH"}
_OWN_WORKER = {"subsolver_params": '{ name: "tour_lp" }', "subsolvers": "tour_lp"}
RELEASED = {
    ("cp-sat", 1): _WITH_LP,
    ("cp-sat", 2): _WITH_LP | _OWN_WORKER,
    ("cp-sat-no-lp", 1): _LIGHT | {"linearization_level": 0},
}
_SMALL = "br17 ftv33 ftv35 ftv38 ftv47 ft53 ftv55 ft70 ftv70"
# Instances, formulations, solver, workers and time limit.
GROUPS = {
    "large": ("rbg323 rbg358", "mtz mtz-en dl circuit", "cp-sat", 1, 90),
    "small": (f"{_SMALL} ry48p kro124p", "mtz mtz-en dl circuit", "cp-sat", 1, 120),
    "two-workers": ("ry48p ftv170 p43", "mtz-en", "cp-sat", 2, 240),
    "no-lp": (f"{_SMALL} rbg403 rbg443", "mtz mtz-en circuit", "cp-sat-no-lp", 1, 40),
}


def shown(result: Result) -> str:
    gap = "no tour" if result.gap is None else f"gap {result.gap:.2%}"
    return f"{result.seconds:.1f}" if result.proven else gap


def race(names: str, formulations: str, solver: str, workers: int, limit: float) -> None:
    ratios = []
    for name in names.split():
        instance = shuffled(find(name) or sys.exit(f"{name} is missing"), 1)
        task, options = (instance, formulations.split()), {"workers": workers, "time_limit": limit}
        now = compare(*task, solver=solver, **options)
        then = compare(*task, solver="cp-sat-default", params=RELEASED[solver, workers], **options)
        for new, old in zip(now, then, strict=True):
            ratios.append(min(old.seconds, limit) / min(new.seconds, limit))
            row(name, new.formulation, shown(new), shown(old), f"{ratios[-1]:.1f}x")
    row("**geometric mean**", "", "", "", f"**{geometric_mean(ratios):.1f}x**")


if __name__ == "__main__":
    row("instance", "formulation", "now", "f64f573", "ratio")
    row(":--", ":--", *["--:"] * 3)
    for group in sys.argv[1:] or GROUPS:
        race(*GROUPS[group])
