"""Write a model for other solvers.

OR-Tools' own MPS and LP writers keep six digits of each cost, which would change the optimum.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from attrs import evolve
from google.protobuf import text_format

from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.problem.errors import InputError, UnsupportedError
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.solvers.linear import LinearModel, as_message

_MOST_NODES_FOR_ALL_SETS = 14
_RESERVED = (
    r"e|e\d.*|inf.*|nan.*|free|st|end|cost|bounds?|min.*|max.*|bin.*|gen.*|int.*|s(os|emi|u).*"
)
_SENSES = {"E": "=", "L": "<=", "G": ">="}


def ending_of(path: Path) -> str:
    for ending in (".mps", ".lp", ".pb.txt"):
        if path.name.lower().endswith(ending):
            return ending
    raise InputError(f"{path}: the name must end in .mps, .lp or .pb.txt")


def write_model(model: Draft, path: Path) -> None:
    ending = ending_of(path)
    if model.subtours_on_demand:
        _add_every_subtour_row(model)
    if ending == ".pb.txt":
        message = as_message(model)
        message.objective.scaling_factor = 10.0**-model.instance.decimals
        lines: Iterable[str] = [
            text_format.MessageToString(message, use_short_repeated_primitives=True)
        ]
    else:
        title = re.sub(r"[^A-Za-z0-9_.-]", "_", f"{model.instance.name}_{model.name}")
        lines = (_mps if ending == ".mps" else _lp)(_for_file(model), title)
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def _add_every_subtour_row(model: Draft) -> None:
    if model.instance.n > _MOST_NODES_FOR_ALL_SETS:
        raise UnsupportedError(
            f"{model.name} has a row for every set of nodes, which is too many to write "
            f"beyond {_MOST_NODES_FOR_ALL_SETS} nodes; export a compact one such as dl or flow"
        )
    for size in range(2, model.instance.n // 2 + 1):  # a larger set has the same row as the rest
        for nodes in combinations(range(model.instance.n), size):
            rows.no_subtour(Model(model, Clock()), nodes)


def _for_file(model: Draft) -> LinearModel:
    """With the user's own costs, names that every reader takes, and one finite side to each row."""
    try:
        linear = LinearModel.of(model, Clock())
    except UnsupportedError as error:
        raise UnsupportedError(f"{error}; export it as .pb.txt") from None
    if not len(linear.costs):
        raise InputError(f"{model.instance.name} has no arcs, so its model has no variables")
    costs = np.zeros(len(linear.costs))
    costs[: len(model.tails)] = model.instance.costs[model.tails, model.heads]
    lower, upper = linear.row_lower, linear.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    single = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    order = np.append(single, np.flatnonzero(ranged))
    return evolve(
        linear,
        costs=costs,
        matrix=linear.matrix[order],
        row_lower=np.append(np.where(ranged, -np.inf, lower)[single], lower[ranged]),
        row_upper=np.append(upper[single], np.full(np.count_nonzero(ranged), np.inf)),
        variable_names=_safe_names(linear.variable_names, "v"),
        row_names=_safe_names([linear.row_names[k] for k in order], "row"),
    )


def _safe_names(names: Sequence[str], kind: str) -> list[str]:
    taken: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")[:200]
        if not name[:1].isalpha() or re.fullmatch(_RESERVED, name, re.IGNORECASE):
            name = f"{kind}_{name or number}"
        while name in taken:
            name = f"{name}_{number}"
        taken[name] = None
    return list(taken)


def _number(value: float) -> str:
    return str(int(value)) if value == int(value) else repr(float(value))


def _sides(linear: LinearModel) -> list[tuple[str, str]]:
    sides = zip(linear.row_lower.tolist(), linear.row_upper.tolist(), strict=True)
    senses = ((("E" if a == b else "L"), b) if b < np.inf else ("G", a) for a, b in sides)
    return [(sense, _number(side)) for sense, side in senses]


def _mps(linear: LinearModel, title: str) -> Iterator[str]:
    sides, columns = _sides(linear), linear.matrix.tocsc()
    yield from (f"NAME {title}", "ROWS", " N cost")
    yield from (f" {sense} {row}" for row, (sense, _) in zip(linear.row_names, sides, strict=True))
    yield "COLUMNS"
    for integer in (True, False):
        yield from ["    MARKER 'MARKER' 'INTORG'"] * integer
        for k in np.flatnonzero(linear.integer == integer):
            name, cells = linear.variable_names[k], slice(*columns.indptr[k : k + 2])
            yield f"    {name} cost {_number(linear.costs[k])}"
            values = columns.data[cells].tolist()
            for row, value in zip(columns.indices[cells], values, strict=True):
                yield f"    {name} {linear.row_names[row]} {_number(value)}"
        yield from ["    MARKER 'MARKER' 'INTEND'"] * integer
    yield "RHS"
    yield from (
        f"    RHS {row} {side}" for row, (_, side) in zip(linear.row_names, sides, strict=True)
    )
    yield "BOUNDS"
    for name, lower, upper in zip(linear.variable_names, linear.lower, linear.upper, strict=True):
        yield from (f" LO BOUND {name} {_number(lower)}", f" UP BOUND {name} {_number(upper)}")
    yield "ENDATA"


def _lp(linear: LinearModel, title: str) -> Iterator[str]:
    names, matrix = linear.variable_names, linear.matrix

    def row(label: str, columns: Iterable[int], values: Iterable[float], side: str = "") -> str:
        terms = [
            f"{'-' if value < 0 else '+'} {_number(abs(value))} {names[k]}"
            for k, value in zip(columns, values, strict=True)
        ] or [f"0 {names[0]}"]
        lines = (" ".join(terms[k : k + 6]) for k in range(0, len(terms), 6))
        return f" {label}: " + "\n   ".join(lines) + side

    yield from (f"\\ {title}", "Minimize", row("cost", range(len(names)), linear.costs))
    yield "Subject To"
    for k, (sense, side) in enumerate(_sides(linear)):
        cells, ending = slice(*matrix.indptr[k : k + 2]), f" {_SENSES[sense]} {side}"
        yield row(linear.row_names[k], matrix.indices[cells], matrix.data[cells], ending)
    binary = linear.integer & (linear.lower == 0) & (linear.upper == 1)
    yield "Bounds"
    for k in np.flatnonzero(~binary).tolist():
        yield f" {_number(linear.lower[k])} <= {names[k]} <= {_number(linear.upper[k])}"
    for section, chosen in (("Binaries", binary), ("Generals", linear.integer & ~binary)):
        if chosen.any():
            listed = " ".join(names[k] for k in np.flatnonzero(chosen))
            yield section
            yield from (f" {line}" for line in textwrap.wrap(listed, 240, break_long_words=False))
    yield "End"
