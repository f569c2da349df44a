"""CP-SAT's parameters under each solver name. docs/solvers.md has the measurements behind them."""

_LIGHT_PRESOLVE = "cp_model_probing_level: 0  symmetry_level: 0"
_WITH_LP = "linearization_level: 2  search_branching: LP_SEARCH"
_WITH_LP_PARALLEL = """
    subsolver_params { name: "tour_lp" }
    subsolvers: ["tour_lp", "max_lp", "quick_restart_max_lp", "pseudo_costs", "lb_tree_search"]
"""
_NO_LP = "linearization_level: 0"
_NO_LP_PARALLEL = """
    subsolvers: ["no_lp", "quick_restart_no_lp", "core"]
    subsolvers: ["objective_lb_search_no_lp", "probing_no_lp"]
    use_lns: false  use_rins_lns: false  use_lb_relax_lns: false  use_feasibility_pump: false
    shared_tree_num_workers: 0  variables_shaving_level: 0
"""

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
    if solver == "cp-sat":
        return [_LIGHT_PRESOLVE, _WITH_LP, _WITH_LP_PARALLEL * (workers > 1)]
    if solver == "cp-sat-no-lp":
        return [_LIGHT_PRESOLVE, _NO_LP, _NO_LP_PARALLEL * (workers > 1)]
    return []


def sparse_circuit_tuning(workers: int, cuts: bool) -> str:
    parallel = f"{_SPARSE_CIRCUIT_PARALLEL} num_full_subsolvers: {workers} " if workers > 1 else ""
    return _LIGHT_PRESOLVE + _SPARSE_CIRCUIT + parallel + ("" if cuts else "cut_level: 0")
