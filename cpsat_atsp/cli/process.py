"""The command as a process: its signals, its standard streams and its exit."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TextIO

from cpsat_atsp.cli.status import INTERRUPTED
from cpsat_atsp.runs import interrupts
from cpsat_atsp.runs.streams import prepare_standard_streams, reserve_standard_output


def run_as_process(main: Callable[..., int]) -> NoReturn:
    """Call `main` with the stream for its results, and exit with its status."""
    try:
        interrupts.take_signals()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin beside ours
        prepare_standard_streams()
        from cpsat_atsp.cli.options.commands import make_parser

        make_parser().parse_args()  # help goes to the real standard output
        results = reserve_standard_output()
        status = main(results=results)
        is_flushed = _flush(results)
        interrupts.ignore_signals()  # here too, where a signal that lands in it is still caught
    except KeyboardInterrupt:
        status, is_flushed = INTERRUPTED, False
    finally:
        interrupts.ignore_signals()
    is_flushed &= _flush(sys.stdout) & _flush(sys.stderr)
    supervisor = sys.modules.get("cpsat_atsp.runs.supervisor")
    if not is_flushed or (supervisor and supervisor.work_was_abandoned()):
        if compiling := sys.modules.get("cpsat_atsp.runs.compiling"):
            compiling.stop_compilers()
        os._exit(status)  # Python's own exit would try the streams again, and wait for the solver
    sys.exit(status)


def _flush(stream: TextIO) -> bool:
    with suppress(OSError):
        stream.flush()
        return True
    return False
