"""Expand `*` and `?` in the names of input files, since Windows' shells leave that to programs."""

import glob
import os
from argparse import Namespace
from pathlib import Path

from cpsat_atsp.problem.errors import InputError


def expand_wildcards(options: Namespace) -> None:
    """Put the matching files in place of each pattern among the results files and instances."""
    if getattr(options, "results", None):
        options.results = [Path(name) for path in options.results for name in _matches(str(path))]
    if getattr(options, "instances", None):
        options.instances = [name for given in options.instances for name in _matches(given)]
    if getattr(options, "instance", None):
        names = _matches(options.instance)
        if len(names) > 1:
            raise InputError(f"{options.instance} matches {len(names)} files, and one is needed")
        options.instance = names[0]


def _matches(name: str) -> list[str]:
    """The name itself, unless it is a pattern. Square brackets are plain characters, as in cmd."""
    if not ("*" in name or "?" in name) or "\0" in name or os.path.lexists(name):
        return [name]
    pattern = os.path.expanduser(name).replace("[", "[[]")  # noqa: PTH111
    found = sorted(glob.glob(pattern))  # noqa: PTH207
    if not found:
        raise InputError(f"{name}: no such file, and none matches it")
    return found
