"""How a comparison is going: live in a terminal, and a line for each run elsewhere."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cpsat_atsp.cli.output import Output
from cpsat_atsp.experiments.comparison import Watcher
from cpsat_atsp.experiments.processes import Running
from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.reports.table import cost, duration, percent
from cpsat_atsp.runs.result import Result


@contextmanager
def watching_comparison(output: Output, live: bool) -> Iterator[Watcher]:
    with output.live(live) as display:
        yield _ComparisonWatcher(output, display)


class _ComparisonWatcher(Watcher):
    def __init__(self, output: Output, display: Live | None) -> None:
        self._output = output
        self._display = display
        self._total = self._done = 0
        self._started = time.monotonic()

    def note(self, text: str) -> None:
        self._output.note(text)

    def begin(self, total: int, saved: int) -> None:
        self._total, self._done = total, saved
        if saved:
            self.note(f"{saved} of {total} runs are saved already, and are skipped")

    def running(self, runs: Running) -> None:
        if self._display:
            self._display.update(self._render(runs))

    def finished(self, result: Result) -> None:
        self._done += 1
        if not self._display:
            left = f", gap {percent(result.gap)}" if result.status == "feasible" else ""
            found = "" if result.objective is None else f" {cost(result.objective)}"
            self._output.say(
                f"[{self._done}/{self._total}] {run_name(result)}: {result.status}{found}{left} "
                f"in {duration(result.seconds)} s"
            )

    def _render(self, runs: Running) -> RenderableType:
        grid = Table(box=None, pad_edge=False, header_style="dim")
        for header in ("instance", "formulation", "solver"):
            grid.add_column(header, no_wrap=True, max_width=18)
        for header in ("tour", "bound", "gap", "time"):
            grid.add_column(header, justify="right", min_width=6, no_wrap=True)
        for run, now in runs:
            names = run.instance.name, run.formulation.name, run.settings.solver
            figures = cost(now.objective), cost(now.bound), percent(now.gap), f"{now.seconds:.1f}s"
            grid.add_row(*(Text(one_line(text)) for text in (*names, *figures)))
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        overall = Table.grid(padding=(0, 2))
        bar = ProgressBar(self._total, self._done, width=40)
        overall.add_row(bar, f"{self._done}/{self._total} runs", f"{minutes}:{seconds:02}")
        return Group(grid, overall) if runs else overall


def run_name(result: Result) -> str:
    return f"{result.instance} {result.formulation} ({result.solver}, seed {result.seed})"
