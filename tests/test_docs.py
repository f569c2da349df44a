"""The manual's examples work, and its figures are those of the saved study."""

import re
import shlex
import subprocess
import sys
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import pytest
from openpyxl import load_workbook

from bench import findings
from cpsat_atsp import solve
from cpsat_atsp.reports.plots.style import rendered
from tests.support import ROOT, cli, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, *languages):
    found = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    chosen = [text for language, text in found if language in languages]
    assert chosen
    return chosen


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/own-formulation.md", "docs/experiments.md"]
)
def test_the_python_examples_run(page):
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), {"__name__": "__main__"})


def test_the_tutorials_commands_print_what_it_says():
    write("mine.py", blocks("docs/own-formulation.md", "python")[0])
    for step in "".join(blocks("docs/own-formulation.md", "console")).split("$ cpsat-atsp ")[1:]:
        command, *expected = step.splitlines()
        done = cli(*shlex.split(command))
        assert done.status == ("cuts off" in step), done.err
        assert [line for line in expected if line not in done.out] == []


def steps_of(page):
    """Each command that the page shows, with the text under it."""
    for step in "".join(blocks(page, "console")).replace("\\\n", "").split("$ ")[1:]:
        command, _, text = step.partition("\n")
        yield shlex.split(command), text


def run_the_commands(page):
    """Make each file that the page shows, and see that each command prints the lines under it."""
    for (program, *arguments), text in steps_of(page):
        if program == "cat":
            write(arguments[0], text)
        else:
            done = cli(*arguments)
            shown = " ".join((done.out + done.err).split())
            assert [line for line in text.splitlines() if " ".join(line.split()) not in shown] == []
            yield arguments, done


def test_the_examples_of_rules_print_what_the_page_says():
    assert list(run_the_commands("docs/rules.md"))


def test_the_recipes_work():
    for arguments, done in run_the_commands("docs/recipes.md"):
        assert done.status == ("broken rules" in done.out), done.err
        for flag, file in pairwise(arguments):
            if flag == "--tour-out":
                assert load_workbook(file)["Route"].max_row > 3
            elif flag in ("--plot", "--map"):
                assert Path(file).read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_recipe_for_a_service_works():
    for command, text in steps_of("docs/recipes.md"):
        if command[0] == "cat":
            write(command[1], text)
    # As a program of its own, since a process pool imports it again.
    (service,) = blocks("docs/recipes.md", "python")
    done = subprocess.run([sys.executable, write("service.py", service)], capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")


def test_each_example_of_a_format_has_the_same_best_tour():
    for text in blocks("docs/formats.md", "csv", "text", "json"):
        assert solve(write("example", text)).objective == 9.5


def test_report_rebuilds_the_tables_of_the_results_page(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    commands = re.findall(r"^cpsat-atsp (report .*--format markdown)$", page, re.MULTILINE)
    assert commands
    for command in commands:
        rows = [
            line for line in cli(*shlex.split(command)).out.splitlines() if line.startswith("|")
        ]
        assert rows
        assert [row for row in rows if row not in page] == []


def test_the_tables_of_ratios_are_those_of_the_saved_runs(monkeypatch, capsys):
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    tables = re.findall(r"^python -m (.*)\n```\n\n((?:\|.*\n)+)", page, re.MULTILINE)
    assert len(tables) == page.count("\npython -m") > 0
    for command, table in tables:
        monkeypatch.setattr(sys, "argv", command.split())
        import_module(sys.argv[0]).main()
        assert capsys.readouterr().out == table


def test_each_ratio_in_the_readme_has_the_interval_of_the_results_page():
    claims = (
        (ROOT / "README.md")
        .read_text(encoding="utf-8")
        .partition("## What we found")[2]
        .partition("\n## ")[0]
    )
    ratios = re.findall(r"(\d+\.\d+)\s+times[^()]*\(([\d.]+)\s+to\s+([\d.]+)\)", claims)
    assert len(ratios) == len(re.findall(r"\d\s+times", claims)) > 0
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [ratio for ratio in ratios if "| {} ({}..{}) |".format(*ratio) not in page] == []


def test_the_readmes_plot_is_that_of_the_saved_runs():
    def markers(svg):
        return re.findall(r'<use xlink:href="#m\w+" x="([\d.]+)"', svg)

    drawn = markers(rendered(findings.drawn(), "svg").decode())
    saved = markers(findings.PLOT.read_text(encoding="utf-8"))
    # Another version of matplotlib may lay the panels out a little differently.
    assert list(map(float, saved)) == pytest.approx(list(map(float, drawn)), abs=2)
    assert len(saved) > 24


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
