"""version1.jsonl was written by release f64f573. Never write it again."""

import shutil
from pathlib import Path

from cpsat_atsp import compare, read_results
from tests.support import cli, saved

VERSION_1 = Path(__file__).with_name("version1.jsonl")


def test_every_key_of_every_run_is_read():
    lines, results = saved(VERSION_1), read_results(VERSION_1)
    assert {"optimal", "infeasible", "error"} == {line["status"] for line in lines}
    for line, result in zip(lines, results, strict=True):
        assert (line.pop("format"), line.pop("format_version")) == ("cpsat-atsp-results", 1)
        assert line.items() <= result.to_dict(full=True).items()


def test_report_counts_every_run():
    done = cli("report", VERSION_1, "--tables", "instances", "--format", "csv")
    header, *rows = (line.split(",") for line in done.out.splitlines())
    from_the_end = header.index("runs") - len(header)  # a solver's label may hold commas
    assert (done.status, sum(int(row[from_the_end]) for row in rows)) == (0, len(saved(VERSION_1)))


def test_a_study_goes_on_in_the_same_file():
    shutil.copy(VERSION_1, "r.jsonl")
    old, new = compare(
        VERSION_1.with_name("named.csv"), ["mtz", "flow"], solver="highs", out="r.jsonl"
    )
    assert old in read_results(VERSION_1)
    assert read_results("r.jsonl") == [*read_results(VERSION_1), new]
    assert Path("r.jsonl").read_bytes().startswith(VERSION_1.read_bytes())
