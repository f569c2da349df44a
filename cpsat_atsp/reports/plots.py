"""Figures for a paper. Both colour and dashes tell entrants apart, so they survive print."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from statistics import fmean
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    PercentFormatter,
)

from cpsat_atsp.experiments.statistics import Entrant, Study, charged
from cpsat_atsp.formats.text import one_line
from cpsat_atsp.result import Result

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#000000", "#CC79A7", "#56B4E9", "#777777")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "text.parse_math": False,  # names may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "cpsat-atsp",
    "savefig.dpi": 200,
}
_WIDTH = 7.0  # inches: a page's text
_MOST_PANELS = 24
_UNDATED = {
    "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
    "pdf": {"CreationDate": None},
}

Rivals = Mapping[str, Entrant]


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def figures(study: Study, reference: str | None = None) -> dict[str, Figure]:
    """By file name. `reference` is the entrant that each scatter plot sets against the others."""
    with _styled():
        plots = _Plots(study)
        made = {"profile": plots.profile(), "cactus": plots.cactus()}
        for number, (title, rivals) in enumerate(plots.contests.items(), 1):
            suffix = f"-{title if title.replace('-', '').isalnum() else number}" * (
                len(plots.contests) > 1
            )
            if len(rivals) > 1:
                made[f"scatter{suffix}"] = plots.scatter(title, rivals, reference)
            made[f"convergence{suffix}"] = plots.convergence(title, rivals)
        return made


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=kind, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


class _Plots:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.contests = study.contests
        self.names = list(
            dict.fromkeys(name for rivals in self.contests.values() for name in rivals)
        )
        self.limit = max(result.time_limit for result in study.results)
        self.earliest = min(self.limit / 10, *map(charged, study.results)) / 1.5

    def profile(self) -> Figure:
        """Dolan and Moré's: how often each is within a factor of the fastest on the same seed."""
        figure, panels = self._panels(len(self.contests), 2, 2.7, sharex=True, sharey=True)
        curves = []
        for panel, (title, rivals) in zip(panels, self.contests.items(), strict=True):
            fastest: dict[tuple[str, int], float] = {}
            for entrant in rivals.values():
                for instance, run, _ in self._weighted(entrant):
                    key = instance, run.seed
                    fastest[key] = min(fastest.get(key, math.inf), charged(run))
            for name, entrant in rivals.items():
                total = len(self.study.cells_of(entrant))
                steps = [
                    (charged(run) / fastest[instance, run.seed], weight / total)
                    for instance, run, weight in self._weighted(entrant)
                    if run.proven
                ]
                curves.append((panel, name, steps))
            panel.set(
                title=one_line(title),
                xlabel="time, as a multiple of the fastest",
                ylim=(-0.02, 1.02),
            )
            panel.yaxis.set_major_formatter(PercentFormatter(1))
        widest = 1.3 * max([2.0, *(ratio for *_, steps in curves for ratio, _ in steps)])
        for panel, name, steps in curves:
            self._cumulative(panel, name, steps, 1, widest)
        for panel in panels:
            _logarithmic(panel, "x")
        for panel in panels[::2]:
            panel.set_ylabel("instances proven")
        return self._with_legend(figure, self.names)

    def cactus(self) -> Figure:
        figure, panels = self._panels(len(self.contests), 2, 2.7, sharex=True, sharey=True)
        for panel, (title, rivals) in zip(panels, self.contests.items(), strict=True):
            for name, entrant in rivals.items():
                steps = [
                    (charged(run), weight)
                    for _, run, weight in self._weighted(entrant)
                    if run.proven
                ]
                self._cumulative(panel, name, steps, self.earliest, self.limit)
            total = max(len(self.study.cells_of(entrant)) for entrant in rivals.values())
            panel.set(title=f"{one_line(title)}, {total} instances", xlabel="time (s)")
            panel.yaxis.set_major_locator(MaxNLocator(integer=True))
            _logarithmic(panel, "x")
        for panel in panels[::2]:
            panel.set_ylabel("instances proven, mean over seeds")
        return self._with_legend(figure, self.names)

    def scatter(self, title: str, rivals: Rivals, reference: str | None) -> Figure:
        first = next(
            name for name in (reference, "mtz-en", *rivals) if name is not None and name in rivals
        )
        others = [name for name in rivals if name != first]
        columns = 2 if len(others) in (2, 4) else 3
        figure, panels = self._panels(
            len(others), columns, 2.7, width=min(_WIDTH, 3.0 * min(columns, len(others)))
        )
        beyond = 1.5 * self.limit  # time-outs sit past the limit, never on it
        ends = self.earliest, 1.5 * beyond

        def times(name: str) -> dict[tuple[str, int], float]:
            runs = self._weighted(rivals[name])
            return {(key, run.seed): charged(run) if run.proven else beyond for key, run, _ in runs}

        across = times(first)
        for panel, name in zip(panels, others, strict=True):
            points = [(across[key], y) for key, y in times(name).items() if key in across]
            for timed_out, marker in ((False, "o"), (True, "x")):
                chosen = [point for point in points if (beyond in point) == timed_out]
                panel.plot(
                    [x for x, _ in chosen],
                    [y for _, y in chosen],
                    marker,
                    color=self._line(name)["color"],
                    markersize=4,
                    alpha=0.75,
                )
            panel.plot(ends, ends, color="#777777", linewidth=0.7)
            for rule in (panel.axhline, panel.axvline):
                rule(self.limit, color="#777777", linewidth=0.7, linestyle=":")
            _logarithmic(panel, "xy")
            panel.set(
                xlim=ends,
                ylim=ends,
                xlabel=f"{one_line(first)} (s)",
                ylabel=f"{one_line(name)} (s)",
                aspect="equal",
            )
        figure.suptitle(
            f"{one_line(title)}: a point for each instance and seed\n"
            f"Above the diagonal {one_line(first)} is faster; x is a time-out",
            fontsize=9,
        )
        return figure

    def convergence(self, title: str, rivals: Rivals) -> Figure:
        """The first seed, on the instances that took longest."""
        cells = {name: self.study.cells_of(entrant) for name, entrant in rivals.items()}
        runs = {
            instance: {
                name: min(own[instance].runs, key=lambda run: run.seed)
                for name, own in cells.items()
                if instance in own
            }
            for instance in self.study.instances
        }
        runs = {
            instance: each
            for instance, each in runs.items()
            if any(run.objective is not None for run in each.values())
        }
        longest = sorted(runs, key=lambda instance: -fmean(map(charged, runs[instance].values())))
        shown = [instance for instance in runs if instance in longest[:_MOST_PANELS]]
        figure, panels = self._panels(max(1, len(shown)), 3, 1.7)
        for panel, instance in zip(panels, shown, strict=False):
            best = min(
                run.objective for run in runs[instance].values() if run.objective is not None
            )
            for name, run in runs[instance].items():
                for column in (1, 2):
                    points = [(point[0], point[column]) for point in run.trace if len(point) == 3]
                    known = [
                        (max(t, 0.001), 100 * (y - best) / (abs(best) or 1))
                        for t, y in points
                        if t is not None and y is not None
                    ]
                    if known:
                        xs, ys = zip(
                            *known, (max(run.seconds, known[-1][0]), known[-1][1]), strict=True
                        )
                        panel.step(xs, ys, where="post", **{**self._line(name), "linewidth": 1.0})
            panel.set_title(one_line(instance))
            panel.set_yscale("symlog", linthresh=1)
            panel.set(ylim=(-130, 1000), yticks=[-100, -10, -1, 0, 1, 10, 100])
            panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            _logarithmic(panel, "x")
            panel.tick_params(labelsize=7)
        figure.supxlabel(f"time (s) with {one_line(title)}, first seed", fontsize=9)
        figure.supylabel("tour (above 0) and bound (below), % from the best tour", fontsize=9)
        figure.set_figheight(max(3.6, figure.get_figheight()))
        return self._with_legend(figure, list(rivals))

    def _weighted(self, entrant: Entrant) -> list[tuple[str, Result, float]]:
        """An instance's repeats share one unit of weight."""
        cells = self.study.cells_of(entrant).items()
        return [
            (name, run, 1 / len(cell.searched)) for name, cell in cells for run in cell.searched
        ]

    def _line(self, name: str) -> dict[str, Any]:
        k = self.names.index(name)
        return {
            "color": _COLOURS[k % len(_COLOURS)],
            "linestyle": _DASHES[k % len(_DASHES)],
            "linewidth": 1.5,
        }

    def _cumulative(
        self, panel: Axes, name: str, steps: list[tuple[float, float]], start: float, end: float
    ) -> None:
        xs, ys = [start], [0.0]
        for x, weight in [*sorted(steps), (end, 0.0)]:
            xs.append(x)
            ys.append(ys[-1] + weight)
        panel.step(xs, ys, where="post", **self._line(name))

    def _panels(
        self, count: int, columns: int, height: float, width: float = _WIDTH, **shared: Any
    ) -> tuple[Figure, list[Axes]]:
        columns = min(columns, count)
        rows = math.ceil(count / columns)
        figure = Figure(
            (width if columns > 1 else min(width, 5.5), rows * height + 0.4), layout="constrained"
        )
        panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
        for unused in panels[count:]:
            unused.remove()
        return figure, panels[:count]

    def _with_legend(self, figure: Figure, names: Sequence[str]) -> Figure:
        handles = [Line2D([], [], **self._line(name)) for name in names]
        labels = [one_line(name) for name in names]
        figure.legend(
            handles,
            labels,
            loc="outside upper center",
            ncols=min(5, len(names)),
            handlelength=2.8,
            columnspacing=1.2,
        )
        return figure


def _logarithmic(panel: Axes, axes: str) -> None:
    for name in axes:
        panel.set(**{f"{name}scale": "log"})
        axis = panel.xaxis if name == "x" else panel.yaxis
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if 1 < high / low < 30 else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
