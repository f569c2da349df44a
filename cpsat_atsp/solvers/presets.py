"""CP-SAT's parameters under each solver name. docs/solvers.md has the measurements behind them."""

from attrs import evolve

from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.runs.settings import Settings

# From here, about 200 nodes, presolve alone takes longer than the rest of an easy proof.
LARGE_ARCS = 40_000

_LIGHT_PRESOLVE = "cp_model_probing_level: 0  symmetry_level: 0"
# Inprocessing probes with the LP switched on, and pays for each probe with a solve.
_WITH_LP = "linearization_level: 2  search_branching: LP_SEARCH  use_sat_inprocessing: false"
_WITH_LP_LARGE = "cp_model_presolve: false  root_lp_iterations: 100000"
_CORE = "optimize_with_core: true  core_minimization_level: 1"
# Looking for a tour on the arcs of no excess first, and by choosing arcs rather than ruling them
# out, suits a large model. A tour at each level of cost would take seconds each.
_CORE_LARGE = """
    max_sat_stratification: STRATIFICATION_NONE  initial_polarity: POLARITY_TRUE
    use_sat_inprocessing: false
"""
# This propagator walks the positions up one by one. It pays only among many tied costs, so one
# worker does without it, and the second has it.
_NO_LP = "linearization_level: 0  auto_detect_greater_than_at_least_one_of: false"
# The neighbourhood searches, the pump and the shaving run LPs under parameters of their own.
_NO_HELPERS = """
    use_lns: false  use_rins_lns: false  use_lb_relax_lns: false  use_feasibility_pump: false
    shared_tree_num_workers: 0  variables_shaving_level: 0
"""
_BOTH_PROVE = "num_full_subsolvers: 2  use_feasibility_jump: false"
_MORE_WITH_LP = ["max_lp", "quick_restart_max_lp", "pseudo_costs", "lb_tree_search"]
_MORE_WITH_NO_LP = ["no_lp", "quick_restart_no_lp", "objective_lb_search_no_lp", "probing_no_lp"]

# For the last step of `solve` alone, whose few arcs come with their tight rows and a cut-off.
_SPARSE_CIRCUIT = """
    linearization_level: 2  search_branching: PSEUDO_COST_SEARCH  add_lp_constraints_lazily: false
    add_mir_cuts: false  add_cg_cuts: false  max_presolve_iterations: 1
    use_sat_inprocessing: false
"""
# With a cut-off there is seldom a solution for the neighbourhood searches to start from.
_SPARSE_CIRCUIT_PARALLEL = """
    subsolver_params { name: "tour_lp" }
    subsolver_params { name: "tour_cuts"  add_lp_constraints_lazily: true  add_cg_cuts: true }
    subsolvers: ["tour_lp", "tour_cuts", "reduced_costs", "max_lp", "lb_tree_search"]
    use_lns: false  use_rins_lns: false  use_feasibility_pump: false  use_feasibility_jump: false
"""


def preset(solver: str, workers: int, arcs: int) -> list[str]:
    """Layers, each of which overrides those before it. No formulation has a say."""
    if solver not in ("cp-sat", "cp-sat-no-lp"):
        return []
    with_lp, large = solver == "cp-sat", arcs > LARGE_ARCS
    if with_lp:
        layers = [_LIGHT_PRESOLVE, _WITH_LP, _WITH_LP_LARGE * large]
    else:
        layers = [_LIGHT_PRESOLVE, _NO_LP, _CORE, f"cp_model_presolve: false {_CORE_LARGE}" * large]
    if workers > 1:
        layers += [_portfolio(with_lp, large), _BOTH_PROVE * (workers == 2)]
        layers += [_NO_HELPERS * (workers == 2 or not with_lp)]
    return layers


def _portfolio(with_lp: bool, large: bool) -> str:
    """Built-in subsolvers set their own LP level, and one with a name of ours inherits it."""
    first = "tour_lp" if with_lp else "tour_core"
    second = _CORE_LARGE if large else "use_sat_inprocessing: true"
    second += " auto_detect_greater_than_at_least_one_of: true"
    if large and not with_lp:  # the first finds no tour short of a proof
        second = "max_sat_stratification: STRATIFICATION_DESCENT"
    more = _MORE_WITH_LP if with_lp else _MORE_WITH_NO_LP
    own = {first: "", "core": f"{_CORE} {second}"}
    own |= {} if with_lp else dict.fromkeys(more, "optimize_with_core: false")
    defined = (f'subsolver_params {{ name: "{name}" {text} }}' for name, text in own.items())
    return f"{' '.join(defined)} subsolvers: {[first, 'core', *more]}"


def default_potentials(solver: str, workers: int, arcs: int | None, reduce: bool) -> bool:
    """Core search needs them, and the first dive of a large LP goes astray without them."""
    if solver == "cp-sat" and not reduce:
        return workers > 1 or (arcs or 0) > LARGE_ARCS
    return solver == "cp-sat-no-lp"


def settled(settings: Settings, instance: Instance) -> Settings:
    """With potentials on or off, if the user left that to the preset."""
    default = default_potentials(settings.solver, settings.workers, instance.arcs, settings.reduce)
    return evolve(settings, potentials=default) if settings.potentials is None else settings


def sparse_circuit_tuning(workers: int, cuts: bool) -> str:
    parallel = f"{_SPARSE_CIRCUIT_PARALLEL} num_full_subsolvers: {workers} " if workers > 1 else ""
    return _LIGHT_PRESOLVE + _SPARSE_CIRCUIT + parallel + ("" if cuts else "cut_level: 0")
