"""What several commands take from their options."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from attrs import fields

from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.rules import with_stated_rules
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.library.lookup import read_all, read_one
from cpsat_atsp.problem.instance import Instance

LP_IN_REDUCTION = "the reduction uses an LP, so with cp-sat-no-lp only the search is LP-free"


def one_instance(options: Namespace, output: Output) -> Instance:
    return _ready([read_one(options.instance, _read_options(options))], options, output)[0]


def all_instances(sources: Sequence[str], options: Namespace, output: Output) -> list[Instance]:
    return _ready(read_all(sources, _read_options(options)), options, output)


def solver_options(options: Namespace) -> dict[str, Any]:
    params: dict[str, str] = {}
    for key, value in options.param:
        is_list = key in params and key.endswith("subsolvers")
        params[key] = f"{params[key]},{value}" if is_list else value
    shared = ("time_limit", "deterministic_limit", "seed", "potentials", "log")
    return {"params": params} | {name: getattr(options, name) for name in shared}


def _read_options(options: Namespace) -> ReadOptions:
    return ReadOptions(**{each.name: getattr(options, each.name) for each in fields(ReadOptions)})


def _ready(read: list[Instance], options: Namespace, output: Output) -> list[Instance]:
    instances = [with_stated_rules(each, options, _read_options(options)) for each in read]
    for instance in instances:
        for note in instance.notes:
            output.note(f"{instance.name}: {note}")
    return instances
