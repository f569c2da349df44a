import csv
import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from cpsat_atsp.experiments.store import as_line
from cpsat_atsp.library import catalogue
from tests.support import cli, cli_json, made_up, write

NASTY = ["[red]Hof", "=1+1", "a_b & <c>", "50% $x^2$ \\ {#} ~|", "Łódź 東京 ą", "*bold* \x1b[31m"]


def results_file(results, name="r.jsonl"):
    return write(name, b"".join(map(as_line, results)))


def race(first, second):
    """One instance for each pair of times."""
    return results_file(
        made_up(f"i{k}", name, seconds)
        for name, times in (("mtz", first), ("dl", second))
        for k, seconds in enumerate(times)
    )


def test_the_summary_by_hand():
    mtz, dl = cli_json("report", race([1, 3, 10], [7, 0.5, 9]))["summary"]
    assert (mtz["proofs"], mtz["runs"], mtz["wins"], dl["proofs"], dl["wins"]) == (2, 3, 1, 3, 2)
    assert mtz["shifted_geometric_mean"] == pytest.approx((2 * 4 * 11) ** (1 / 3) - 1)
    assert mtz["par2"] == pytest.approx((1 + 3 + 20) / 3)
    assert mtz["mean_gap"] == pytest.approx(0.1 / 3)


def test_a_quick_error_counts_as_a_time_out():
    crash = made_up(seconds=0.1, status="error", objective=None, bound=None, gap=None)
    (summary,) = cli_json("report", results_file([crash]))["summary"]
    assert (summary["proofs"], summary["errors"], summary["par2"], summary["mean_gap"]) == (
        0,
        1,
        20,
        1,
    )


def test_median_and_spread():
    results_file(made_up(seconds=seconds, seed=seed) for seed, seconds in enumerate([2, 10, 1]))
    (cell,) = cli_json("report", "r.jsonl")["instances"]
    assert [cell[key] for key in ("min_seconds", "median_seconds", "max_seconds", "proofs")] == [
        1,
        2,
        10,
        2,
    ]
    out = cli("report", "r.jsonl").out
    assert "2.00s [2/3]" in out
    assert "1.00..>10" in out


def test_a_steady_difference_is_shown():
    (pair,) = cli_json("report", race([1] * 6, [2, 3, 2, 3, 2, 3]))["pairs"]
    assert pair["ratio"] == pytest.approx(math.sqrt(6))
    assert 2 <= pair["low"] < pair["ratio"] < pair["high"] <= 3
    assert pair["sentence"].startswith("mtz is faster than dl")


@pytest.mark.parametrize(
    ("first", "second", "sentence"),
    [
        ([1, 4, 1, 4, 1, 4], [4, 1, 4, 1, 4, 2], "too uncertain to tell"),
        ([2, 2.1] * 3, [2.1, 2] * 3, "no difference above 10%"),
        ([1, 1], [5, 6], "Too few"),
        ([10] * 6, [10] * 6, "proved anything"),
    ],
)
def test_no_difference_is_claimed_without_evidence(first, second, sentence):
    (pair,) = cli_json("report", race(first, second))["pairs"]
    assert (pair["differs"], sentence in pair["sentence"], pair["instances"]) == (
        False,
        True,
        len(first),
    )


def test_repeats_do_not_narrow_the_interval():
    def interval(seeds):
        results_file(
            made_up(f"i{k}", name, seconds, seed=seed)
            for seed in range(seeds)
            for k in range(6)
            for name, seconds in (("mtz", 3), ("dl", k + 1))
        )
        (pair,) = cli_json("report", "r.jsonl")["pairs"]
        return pair["low"], pair["high"]

    assert interval(20) == pytest.approx(interval(1))


def test_merging_counts_a_run_once_and_warns_of_differences():
    failed = made_up(status="error", objective=None, bound=None, gap=None)
    results_file([failed, made_up(machine={"cpu": "one"})], "a.jsonl")
    results_file([made_up("b", machine={"cpu": "two"}, time_limit=20.0)], "b.jsonl")
    done = cli("report", "a.jsonl", "a.jsonl", "b.jsonl")
    assert " 2/2 " in done.out
    assert "different machines" in done.err
    assert "different time limits" in done.err


def test_other_settings_and_other_matrices_are_never_pooled():
    results_file([made_up(), made_up(reduced=True), made_up(checksum="b" * 9)])
    cells = cli_json("report", "r.jsonl")["instances"]
    assert len({(cell["instance"], cell["solver"]) for cell in cells}) == 3


@pytest.fixture
def nasty():
    return results_file(
        made_up(name, other, 1 + k) for name in NASTY for k, other in enumerate(NASTY[2:4])
    )


def test_names_stay_text(nasty):
    table, markdown, rows = (
        cli("report", nasty, "--format", f).out for f in ("table", "markdown", "csv")
    )
    assert "[red]Hof" in table
    assert "\x1b" not in table + markdown + rows
    assert r"a\_b &amp; &lt;c&gt;" in markdown
    lines = next(part for part in markdown.split("\n\n") if "optimum" in part).splitlines()
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {6}
    assert {"'=1+1", "a_b & <c>"} <= {row["instance"] for row in csv.DictReader(rows.splitlines())}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(nasty):
    body = (
        cli("report", nasty, "--format", "latex").out + cli("formulations", "--format", "latex").out
    )
    write("r.tex", f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "r.tex"], capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1000:]


def test_latex_escapes_what_is_special(nasty):
    assert r"a\_b \& \textless{}c\textgreater{}" in cli("report", nasty, "--format", "latex").out


@pytest.mark.parametrize(("kind", "mark"), {"svg": b"<svg", "pdf": b"%PDF", "png": b"PNG"}.items())
def test_plots(kind, mark):
    assert cli("report", race([1, 10], [10, 10]), "--plots", "p", "--plot-format", kind).status == 0
    files = sorted(Path("p").iterdir())
    assert [path.stem for path in files] == ["cactus", "convergence", "profile", "scatter"]
    assert all(mark in path.read_bytes()[:400] for path in files)


def test_the_page_is_self_contained(nasty):
    assert cli("report", nasty, "--html", "r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    assert "a_b &amp; &lt;c&gt;" in page
    assert "<c>" not in page


@pytest.mark.parametrize(
    "fields",
    [
        {"closed_by": "reduction"},
        {"status": "unknown", "objective": None, "gap": None, "trace": []},
    ],
)
def test_runs_with_nothing_to_plot(fields):
    results_file(made_up(formulation=name, **fields) for name in ("mtz", "dl"))
    assert cli("report", "r.jsonl", "--html", "r.html").status == 0


@pytest.mark.parametrize(
    ("setting", "labels"),
    [
        ({"workers": 2}, ["cp-sat, workers=1", "cp-sat, workers=2"]),
        ({"potentials": True}, ["cp-sat, potentials", "cp-sat, no potentials"]),
        ({"params": {"cut_level": "0"}}, ["cp-sat", "cp-sat, cut_level=0"]),
    ],
)
def test_variants_stand_side_by_side(setting, labels):
    results_file(
        made_up(formulation=name, seconds=seconds, **fields)
        for name in ("mtz", "dl")
        for seconds, fields in ((2, {}), (3, setting))
    )
    out = cli("report", "r.jsonl", "--tables", "variants,overview", "--format", "markdown").out
    out = out.replace("\\_", "_")
    rows = [line.strip("| ").split(" | ") for line in out.splitlines() if line.startswith("|")]
    assert rows[0] == ["instance", "formulation", *labels]
    assert [sorted(row[2:]) for row in rows[2:4]] == [["**2.00s**", "3.00s"]] * 2
    assert sorted(row[1:] for row in rows[6:]) == [["2.00 (1/1)"] * 2, ["3.00 (1/1)"] * 2]


def test_a_solvers_own_default_is_no_variant():
    results_file([made_up(potentials=False), made_up(solver="cp-sat-no-lp", potentials=True)])
    summary = cli_json("report", "r.jsonl")["summary"]
    assert [each["solver"] for each in summary] == ["cp-sat", "cp-sat-no-lp"]


def test_saved_runs_stand_beside_the_papers():
    checksum = catalogue.tsplib()["p43"].checksum
    results_file(
        made_up(name, formulation, seconds, checksum=matrix)
        for name, matrix in (("mine", checksum), ("p43", "another"))
        for formulation, seconds in (("mtz", 10), ("mtz-en-minus", 4))
    )
    out = cli("report", "r.jsonl", "--tables", "paper", "--format", "markdown").out
    assert "| mine | 10.0% (0.14%) | **4.00s (967s)** |" in out
    assert "p43" not in out


def test_a_preset_that_varies_with_size_is_one_variant():
    results_file([made_up(arcs=20, potentials=False), made_up("b", arcs=10**6, potentials=True)])
    assert [each["solver"] for each in cli_json("report", "r.jsonl")["summary"]] == ["cp-sat"]
