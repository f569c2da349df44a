"""Measure candidate CP-SAT parameters on all formulations alike: python -m bench.parameters"""

from statistics import geometric_mean

from bench.support import find, row
from cpsat_atsp import compare

INSTANCES = ["br17", "ftv44", "ftv47", "ftv55", "ft70"]
FORMULATIONS = ["mtz", "mtz-en", "dl", "circuit"]
LIMIT = 8
CANDIDATES = {
    "default": ("cp-sat-default", {}),
    "as `max_lp`": (
        "cp-sat-default",
        {"linearization_level": 2, "add_lp_constraints_lazily": False},
    ),
    "`cp-sat` with default branching": ("cp-sat", {"search_branching": "AUTOMATIC_SEARCH"}),
    "`cp-sat`": ("cp-sat", {}),
}

if __name__ == "__main__":
    instances = [instance for name in INSTANCES if (instance := find(name))]
    row("parameters", "proofs", *FORMULATIONS)
    row(":--", *["--:"] * (1 + len(FORMULATIONS)))
    for label, (solver, params) in CANDIDATES.items():
        results = compare(instances, FORMULATIONS, solver=solver, params=params, time_limit=LIMIT)
        means = (
            geometric_mean(1 + min(r.seconds, LIMIT) for r in results if r.formulation == name) - 1
            for name in FORMULATIONS
        )
        proofs = f"{sum(result.proven for result in results)}/{len(results)}"
        row(label, proofs, *(f"{mean:.2f}" for mean in means))
