"""The command. Each subcommand has a module, loaded only when it runs.

This module imports next to nothing, so that `run` takes Ctrl-C before anything slow is loaded.
"""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from typing import NoReturn, TextIO

from cpsat_atsp.cli.status import BAD_INPUT, FAILED, INTERRUPTED, PIPE_CLOSED


def main(arguments: Sequence[str] | None = None, results: TextIO | None = None) -> int:
    from cpsat_atsp.cli.options.commands import make_parser

    options = make_parser().parse_args(arguments)
    from cpsat_atsp.cli.output import Output
    from cpsat_atsp.cli.wildcards import expand_wildcards
    from cpsat_atsp.problem.errors import InputError

    output = Output(results or sys.stdout, getattr(options, "format", "table"))
    try:
        expand_wildcards(options)
        # Whatever a user's formulation prints is no result.
        with redirect_stdout(sys.stderr), output.showing_warnings():
            return import_module(f"cpsat_atsp.cli.{options.command}").main(options, output)
    except InputError as error:
        output.error(str(error))
        return BAD_INPUT
    except MemoryError:
        output.error("out of memory")
        return FAILED
    except KeyboardInterrupt:
        output.note("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return PIPE_CLOSED
    except OSError as error:
        output.error(str(error))
        return FAILED


def run() -> NoReturn:
    """`main`, as a process."""
    try:
        from cpsat_atsp.cli.process import run_as_process

        run_as_process(main)
    except KeyboardInterrupt:  # before it had taken the signals
        sys.exit(INTERRUPTED)
