"""CP-SAT's parameters under each solver name. docs/solvers.md has the measurements behind them."""

from collections.abc import Mapping
from difflib import get_close_matches

from google.protobuf import text_format
from ortools.sat.sat_parameters_pb2 import SatParameters

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.runs.settings import Settings

_WITH_LP = """
    linearization_level: 2  search_branching: LP_SEARCH
    cp_model_probing_level: 0  symmetry_level: 0
"""
# Built-in subsolvers set their own LP level. One with a name of our own inherits the above.
_WITH_LP_PARALLEL = """
    subsolver_params { name: "tour_lp" }
    subsolvers: ["tour_lp", "max_lp", "quick_restart_max_lp", "pseudo_costs", "lb_tree_search"]
"""
_NO_LP = "linearization_level: 0  cp_model_probing_level: 0  symmetry_level: 0"
# The neighbourhood searches and the feasibility pump run LPs under parameters of their own.
_NO_LP_PARALLEL = """
    subsolvers: ["no_lp", "quick_restart_no_lp", "core"]
    subsolvers: ["objective_lb_search_no_lp", "probing_no_lp"]
    use_lns: false  use_rins_lns: false  use_lb_relax_lns: false  use_feasibility_pump: false
    shared_tree_num_workers: 0
"""
# For the last step of `solve` alone, whose few arcs come with their tight rows and a cut-off.
_SPARSE_CIRCUIT = """
    search_branching: PSEUDO_COST_SEARCH  add_lp_constraints_lazily: false
    add_mir_cuts: false  add_cg_cuts: false  max_presolve_iterations: 1
    use_sat_inprocessing: false
"""
# With a cut-off there is seldom a solution for the neighbourhood searches to start from.
_SPARSE_CIRCUIT_PARALLEL = """
    subsolver_params { name: "tour_cuts"  add_lp_constraints_lazily: true  add_cg_cuts: true }
    subsolvers: ["tour_lp", "tour_cuts", "reduced_costs", "max_lp", "lb_tree_search"]
    use_lns: false  use_rins_lns: false  use_feasibility_pump: false  use_feasibility_jump: false
"""
_PRESETS = {
    "cp-sat": (_WITH_LP, _WITH_LP_PARALLEL),
    "cp-sat-no-lp": (_NO_LP, _NO_LP_PARALLEL),
    "cp-sat-default": ("", ""),
}
_REFUSED = {
    "fix_variables_to_their_hinted_value": "a proof would then cover only the hinted tour",
    "max_time_in_seconds": "use --time-limit",
    "max_deterministic_time": "use --deterministic-limit",
    "num_workers": "use --workers",
    "num_search_workers": "use --workers",
    "random_seed": "use --seed",
    "catch_sigint_signal": "Ctrl-C is handled for the whole run",
    "log_to_stdout": "use --log, which writes to standard error",
}


def parameters_for(settings: Settings, tuning: str = "") -> SatParameters:
    """The solver's preset, then `tuning`, then the user's own parameters."""
    always, parallel = _PRESETS[settings.solver]
    parameters = SatParameters(num_workers=settings.workers, random_seed=settings.seed)
    presets = (always, parallel if settings.workers > 1 else "", tuning)
    layers = [text_format.Parse(text, SatParameters()) for text in presets]
    for layer in [*layers, users_parameters(settings.params)]:
        if layer.subsolvers:
            del parameters.subsolvers[:]
        parameters.MergeFrom(layer)
    return parameters


def sparse_circuit_tuning(workers: int, cuts: bool) -> str:
    parallel = f"{_SPARSE_CIRCUIT_PARALLEL} num_full_subsolvers: {workers} " if workers > 1 else ""
    return _SPARSE_CIRCUIT + parallel + ("" if cuts else "cut_level: 0")


def users_parameters(params: Mapping[str, str]) -> SatParameters:
    fields = SatParameters.DESCRIPTOR.fields_by_name
    parameters = SatParameters()
    for key, value in params.items():
        if key not in fields:
            close = get_close_matches(key, list(fields), 1)
            advice = f"; did you mean {close[0]}?" if close else ""
            raise InputError(f"CP-SAT has no parameter {quoted(key)}{advice}")
        if key in _REFUSED:
            raise InputError(f"the parameter {key} can't be set: {_REFUSED[key]}")
        field = fields[key]
        is_list = hasattr(getattr(parameters, key), "extend") and field.message_type is None
        items = [item.strip() for item in value.strip("[]").split(",")] if is_list else [value]
        for item in items:
            if field.type == field.TYPE_STRING:
                item = '"' + item.strip("\"'") + '"'
            try:
                text_format.Merge(f"{key}: {item}", parameters)
            except text_format.ParseError:
                choices = list(field.enum_type.values_by_name) if field.enum_type else []
                advice = f"; choose from {', '.join(choices)}" if choices else ""
                raise InputError(f"{quoted(value)} is not a value for {key}{advice}") from None
    if {field.name for field, _ in parameters.ListFields()} - set(params):
        raise InputError("give each CP-SAT parameter as a KEY=VALUE of its own")
    return parameters


def as_text(parameters: SatParameters) -> str:
    return text_format.MessageToString(
        parameters, as_one_line=True, use_short_repeated_primitives=True
    )
