"""The parameters of a run: a preset, and the user's own on top."""

from collections.abc import Mapping
from difflib import get_close_matches

from google.protobuf import text_format
from ortools.sat.sat_parameters_pb2 import SatParameters

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.solvers.presets import preset

_MIP = {
    "scip": "limits/gap = 0, limits/absgap = 0, randomization/randomseedshift = {seed}",
    "highs": "mip_rel_gap = 0, mip_abs_gap = 0, random_seed = {seed}",
}
_WRONG_PROOFS = "in OR-Tools 9.15 it calls tours optimal that are not"
_REFUSED = {
    "fix_variables_to_their_hinted_value": "a proof would then cover only the hinted tour",
    "optimize_with_max_hs": _WRONG_PROOFS,
    "max_time_in_seconds": "use --time-limit",
    "max_deterministic_time": "use --deterministic-limit",
    "num_workers": "use --workers",
    "num_search_workers": "use --workers",
    "random_seed": "use --seed",
    "catch_sigint_signal": "Ctrl-C is handled for the whole run",
    "log_to_stdout": "use --log, which writes to standard error",
}


def parameters_for(settings: Settings, arcs: int, tuning: str = "") -> str:
    """`tuning`, or else the solver's preset for so many arcs; and then the user's own."""
    if settings.solver in _MIP:
        return _MIP[settings.solver].format(seed=settings.seed)
    parameters = SatParameters(num_workers=settings.workers, random_seed=settings.seed)
    presets = [tuning] if tuning else preset(settings, arcs)
    layers = [text_format.Parse(text, SatParameters()) for text in presets]
    for layer in [*layers, users_parameters(settings.params)]:
        if layer.subsolvers:
            del parameters.subsolvers[:]
        parameters.MergeFrom(layer)
    return text_format.MessageToString(
        parameters, as_one_line=True, use_short_repeated_primitives=True
    )


def has_current_parameters(result: Result) -> bool:
    """Whether a saved run of a comparison would get the same parameters today."""
    if result.parameters is None:
        return result.solve_seconds is None  # it ended before any solver was called
    arcs = result.arcs_kept if result.reduced else result.arcs
    try:
        settings = Settings(
            solver=result.solver,
            workers=result.workers,
            seed=result.seed,
            deterministic_limit=result.deterministic_limit,
            params=result.params,
        )
        return result.parameters == parameters_for(settings, arcs or 0)
    except InputError:  # a solver or a parameter that this release lacks
        return False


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
    if "max_hs" in [*parameters.subsolvers, *parameters.extra_subsolvers] or any(
        each.optimize_with_max_hs for each in parameters.subsolver_params
    ):
        raise InputError(f"the subsolver max_hs can't be used: {_WRONG_PROOFS}")
    return parameters
