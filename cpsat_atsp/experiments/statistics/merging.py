"""Runs from several files or days: which of them count, and whether they can be compared."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from cpsat_atsp.experiments.grid import key_of
from cpsat_atsp.experiments.statistics.study import Study
from cpsat_atsp.runs.result import Result


def doubts(study: Study) -> list[str]:
    """Reasons to doubt that the runs can be compared."""
    aspects: dict[str, Callable[[Result], Any]] = {
        "machines": lambda r: r.machine and ", ".join(f"{k} {v}" for k, v in r.machine.items()),
        "processor models, which times don't compare across": lambda r: (r.machine or {}).get(
            "cpu"
        ),
        "time limits": lambda r: f"{r.time_limit:g} s",
        "deterministic limits": lambda r: f"{r.deterministic_limit or 'none'}",
        "numbers of workers": lambda r: str(r.workers),
        "OR-Tools versions": lambda r: (r.versions or {}).get("ortools"),
    }
    found = []
    for aspect, read in aspects.items():
        if len(values := list(dict.fromkeys(filter(None, map(read, study.results))))) > 1:
            found.append(f"the runs have different {aspect}: {'; '.join(values)}")
    covered = {
        frozenset(name for name, other in study.cells if other == each) for each in study.entrants
    }
    if len(covered) > 1:
        found.append(
            "not all entrants ran on the same instances, so their means aren't comparable; "
            "each pair's ratio uses only the instances that both ran"
        )
    return found


def latest(results: Iterable[Result]) -> list[Result]:
    """Each run once. A failed one gives way to any that finished."""
    finished: dict[tuple[str, str, str | None], Result] = {}
    failed: dict[str, Result] = {}
    every = list(results)
    for result in every:
        if result.status == "error" or result.interrupted:
            failed[key_of(result)] = result
        else:
            machine = json.dumps(result.machine, sort_keys=True)
            finished[key_of(result), machine, result.parameters] = result
    done = {key for key, *_ in finished}
    kept = {*map(id, finished.values()), *(id(r) for key, r in failed.items() if key not in done)}
    return [result for result in every if id(result) in kept]
