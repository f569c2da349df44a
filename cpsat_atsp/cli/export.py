"""`export`."""

from argparse import Namespace

from cpsat_atsp.cli.inputs import one_instance
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE
from cpsat_atsp.strategies.derived import export


def main(options: Namespace, output: Output) -> int:
    export(one_instance(options, output), options.formulation, options.output)
    output.note(f"wrote {options.output}")
    return DONE
