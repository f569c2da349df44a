"""The log of our own search: a line on standard error for each better route or bound."""

import sys
from contextlib import suppress

from cpsat_atsp.runs.result import Progress


def log_progress(now: Progress, news: str) -> None:
    route, bound = ("none" if k is None else f"{k:.10g}" for k in (now.objective, now.bound))
    gap = "none" if now.gap is None else f"{now.gap:.2%}"
    line = f"{now.seconds:8.2f} s  route {route:<12} bound {bound:<12} gap {gap:<8} {news}"
    with suppress(OSError):  # a log that nobody reads must not end the search
        print(line, file=sys.stderr, flush=True)
