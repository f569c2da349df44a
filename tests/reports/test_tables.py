"""What each table of a report says, on made-up runs whose figures can be worked out by hand."""

import io
import math
import re
from pathlib import Path

import pytest
from attrs import evolve
from rich.console import Console

from cpsat_atsp import InputError, report
from cpsat_atsp.cli.live import watching_comparison
from cpsat_atsp.cli.output import Output
from cpsat_atsp.experiments.grid import plan
from cpsat_atsp.formulations.lookup import resolve_all
from cpsat_atsp.library import catalogue
from cpsat_atsp.reports import terminal
from cpsat_atsp.reports.names import TABLES
from cpsat_atsp.reports.table import Table
from cpsat_atsp.runs.settings import Settings
from tests.reports.test_report import race, results_file
from tests.support import FORMULATIONS, cli, cli_json, made_up, random_instance


def rows_of(text):
    return [line.split() for line in str(text).splitlines()]


def test_a_report_starts_with_its_conclusions():
    lines = cli("report", race([1] * 6, [2] * 6)).out.splitlines()
    assert lines[0].startswith("Conclusions")
    assert "12 of 12 runs on 6 instances ended in a proof. mtz won most often" in lines[3]
    assert "mtz is faster than dl, by a factor of 2.00 (2.00..2.00)." in " ".join(lines[:7])


def test_the_ratio_to_mtz_and_its_marks():
    file = race([2, 10, 4, 10], [1, 5, 10, 10])
    rows = rows_of(cli("report", file, "--tables", "ratios").out)
    assert [row[1] for row in rows[3:7]] == ["0.50", "<0.50", ">2.50", "1.00?"]
    expected = (0.5 * 0.5 * 2.5) ** (1 / 4)
    assert rows[7] == ["geometric", "mean", f"{expected:.2f}"]
    assert cli_json("report", file)["summary"][1]["ratio_to_mtz"] == pytest.approx(expected)


def test_scaling_is_over_the_fewest_workers():
    times = {2: (8, 2), 4: (2, 2), 8: (1, 1)}
    runs = [
        made_up(f"i{k}", "mtz", seconds, workers=workers)
        for workers, own in times.items()
        for k, seconds in enumerate(own)
    ]
    found = report(runs, tables="scaling")
    assert [
        (k["base_workers"], k["workers"], k["speed_up"]) for k in found.to_dict()["scaling"]
    ] == [
        (2, 4, pytest.approx(2)),
        (2, 8, pytest.approx(4)),
    ]
    assert ["mtz", "cp-sat", "1.00", "2.00", "4.00"] in rows_of(found)
    assert found.warnings == []
    assert "several numbers of workers" in report(runs[:2], tables=["scaling"]).warnings[0]


def test_effort_has_the_medians_of_the_repeats():
    runs = [
        made_up(seed=k, root_bound=80 + k, branches=10**k, conflicts=k, deterministic_time=k / 2)
        for k in range(3)
    ]
    runs.append(made_up("b", fallback_seconds=0.2, first_tour_seconds=0.25))
    found = report(runs, tables="effort")
    assert ["a", "mtz", "81", "0.50", "10", "1", "0.50", "3/3"] in rows_of(found)
    assert ["b", "mtz", "-", "0.25", "-", "-", "-", "1/1"] in rows_of(found)
    assert found.to_dict()["effort"][0]["root_gap"] == pytest.approx(0.19)
    assert "for want of a tour: 1" in str(found)


@pytest.mark.parametrize("measure", ["deterministic", "conflicts", "branches"])
def test_another_measure_can_reverse_the_winner(measure):
    key = "deterministic_time" if measure == "deterministic" else measure
    file = results_file(
        made_up(f"i{k}", name, seconds, **{key: amount})
        for k in range(5)
        for name, seconds, amount in (("mtz", 1, 3000), ("dl", 2, 1000))
    )
    found = cli_json("report", file, "--measure", measure)
    assert found["pairs"][0]["ratio"] == pytest.approx(1 / 3)
    assert found["pairs"][0]["sentence"].startswith("dl needs")
    assert [(k["shifted_geometric_mean"], k["wins"]) for k in found["summary"]] == [
        (pytest.approx(3000), 0),
        (pytest.approx(1000), 5),
    ]
    assert [found["instances"][0][name] for name in ("median", "median_seconds")] == [3000, 1]
    assert cli("report", file, "--measure", measure, "--plots", "p").status == 0
    assert f"<!-- {measure}" in Path("p/cactus.svg").read_text()


def test_few_conflicts_without_a_proof_win_nothing():
    runs = [made_up("a", "mtz", 1, conflicts=900), made_up("a", "dl", 10, conflicts=3)]
    runs += [made_up("b", "mtz", 1, conflicts=50), made_up("b", "dl", 1, conflicts=100)]
    found = report(runs, measure="conflicts").to_dict()
    assert (found["pairs"][0]["instances"], found["pairs"][0]["ratio"]) == (1, pytest.approx(2))
    assert [k["shifted_geometric_mean"] for k in found["summary"]] == pytest.approx([50, 100])
    assert [k["wins"] for k in found["summary"]] == [2, 0]
    assert "1 of 4 runs" in found["warnings"][0]
    with pytest.raises(InputError, match="no run has"):
        report(runs, measure="branches")


@pytest.fixture
def varied():
    checksum = catalogue.tsplib()["p43"].checksum
    return results_file(
        made_up("p43", name, seconds, checksum=checksum, seed=seed, depot=seed, workers=workers)
        for name, times in (("mtz", (1, 10, 3)), ("dl", (10, 10, 10)))
        for seed, seconds in enumerate(times)
        for workers in (1, 2)
    )


@pytest.mark.parametrize(
    ("kind", "title"),
    {"markdown": r"(?m)^\*\*(.*)", "latex": r"(?m)^\\textbf(.*)\\par", "html": "<h2>(.*)"}.items(),
)
def test_every_table_says_what_it_is_of_and_explains_its_marks(varied, kind, title):
    if kind == "html":
        text = report(varied, tables=TABLES)._repr_html_()
    else:
        text = cli("report", varied, "--tables", ",".join(TABLES), "--format", kind).out
    titles = re.findall(title, text)
    assert len(titles) > len(TABLES)
    for each in titles:
        assert re.search(r"cp-sat, limit 10 s, .*workers?, seeds? \d.*depot", each)
    for explanation in ("Bold marks", "2 of 3 repeats", "A percentage is the gap", "? means"):
        assert explanation in text


def test_only_runs_from_node_1_stand_beside_the_note(varied):
    text = str(report(varied, tables="paper"))
    beside, moved = text.split("moved depots", 1)
    assert ["p43", "*1.00s", "(0.14%)", "10.0%", "(0.11%)"] in rows_of(beside)
    assert "(0.14%)" not in moved
    assert "[1/2]" in moved
    only = cli_json("report", varied, "--depot", 1)["summary"]
    assert {each["runs"] for each in only} == {1}


def test_the_five_stay_in_one_table_at_80_columns():
    name = "an-instance-with-a-very-long-name"
    wide = {"nodes": 1234, "objective": 12345678.123456, "bound": 1}
    checksum = catalogue.tsplib()["p43"].checksum
    runs = [
        made_up(name, formulation, seconds, seed=seed, checksum=checksum, **wide)
        for formulation in FORMULATIONS[:5]
        for seed, seconds in enumerate([0.012] * 7 + [10] * 5)
    ]
    for table in ("instances", "spread", "ratios", "paper"):
        text = str(report(runs, tables=table))
        assert sum(line.startswith("───") for line in text.splitlines()) == 1, text
        assert max(map(len, text.splitlines())) <= 80
        assert "…" not in text
    assert "12345678.123456" in str(report(runs, tables="instances"))


def test_a_report_in_python_is_the_commands():
    file = race([1, 3, 10], [7, 0.5, 9])
    found = report(file)
    assert str(found) == cli("report", file).out.rstrip()
    assert found.to_dict() == cli_json("report", file)
    assert found.to_frame()["median_seconds"].tolist() == [1, 7, 3, 0.5, 10, 9]
    means = found.to_frame("summary").set_index("formulation")["shifted_geometric_mean"]
    assert means["mtz"] == pytest.approx(math.cbrt(2 * 4 * 11) - 1)
    assert "&lt;b&gt;" in report(made_up("<b>"))._repr_html_()
    for wrong in ({"tables": ["nope"]}, {"measure": "nope"}):
        with pytest.raises(InputError, match="choose from"):
            report(file, **wrong)


def test_the_table_fills_in_as_runs_end():
    instances = [random_instance(5, seed) for seed in range(40)]
    grid = plan(instances, resolve_all(["mtz", "dl"]), [Settings()], 1)
    screen = io.StringIO()
    output = Output(io.StringIO(), "table")
    output.messages = Console(
        file=screen, force_terminal=True, force_interactive=True, width=80, height=24
    )

    def ended(run, seconds):
        return evolve(run.blank, status="optimal", objective=77, seconds=seconds)

    def last_screen(*results):
        with watching_comparison(output, grid, live=True) as watcher:
            watcher.begin(len(grid.runs), list(results[:1]))
            for result in results[1:]:
                watcher.finished(result)
            watcher.running([])
            screen.truncate(0)
        return rows_of(re.sub(r"\x1b\[[\d;?]*\w|\0", "", screen.getvalue()))

    assert ["random5-0", "5", "77", "1.50s", "..."] in last_screen(ended(grid.runs[0], 1.5))
    late = last_screen(ended(grid.runs[-2], 2), ended(grid.runs[-1], 1))
    assert ["random5-39", "5", "77", "2.00s", "*1.00s"] in late
    assert not any(row[:1] == ["random5-0"] for row in late)


def test_a_refuted_run_wins_nothing_and_leads_the_conclusions():
    nothing = {"objective": None, "bound": None, "gap": None}
    found = report([made_up(seconds=5), made_up("a", "dl", 1, status="infeasible", **nothing)])
    assert ["a", "5", "100", "*5.00s", "error"] in rows_of(found)
    assert found.to_dict()["conclusions"][0]["sentence"].startswith("Runs contradict each other")
    assert [each["proofs"] for each in found.to_dict()["summary"]] == [1, 0]


def test_small_deterministic_times_keep_their_ratio():
    runs = [made_up(deterministic_time=0.0004), made_up("a", "dl", deterministic_time=0.0008)]
    found = report(runs, measure="deterministic")
    assert found.to_dict()["ratios"][0]["ratio"] == pytest.approx(2)
    assert ["a", "5", "100", "*0.00040", "0.00080"] in rows_of(found)


def test_runs_are_chosen_by_their_depots_name():
    route = {"tour": [0, 2, 1], "labels": ["Yard", "Quay", "Mill"]}
    file = results_file(made_up(seconds=1 + k, seed=k, depot=k, **route) for k in range(3))
    assert cli_json("report", file, "--depot", "Quay")["instances"][0]["median_seconds"] == 3


@pytest.mark.parametrize("width", [100, 30])
def test_a_long_route_is_drawn_as_a_short_one_is(width, monkeypatch):
    rows = [[str(k), f"[b]駅 {k * 7919 % 1007}", "08:10", str(k * k)] for k in range(300)]
    table = Table("", ["step", "stop", "start", "total"], rows, (1,), spare_columns=(3,))
    with monkeypatch.context() as patch:
        patch.setattr(terminal, "RichTable", None)
        quick = terminal.as_text([table], width)
    monkeypatch.setattr(terminal, "_MANY_ROWS", 1000)
    assert quick == terminal.as_text([table], width)
