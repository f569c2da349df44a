"""What a planner is told when a plan fails, and how a plan is read back."""

import csv
from datetime import datetime, time
from pathlib import Path

import pytest
from openpyxl import load_workbook

from cpsat_atsp import evaluate, read_instance, solve
from cpsat_atsp.reports.plots.fonts import fonts_for
from tests.cli.test_outputs import figures, rows_of, words  # noqa: F401
from tests.support import cli, cli_json, write

LINE = ["c.csv", "--start", "X", "--open", "--leave-at", "2027-01-07 06:00"]
ORDERS = """Order,Family,Processing time (min),Due date,Penalty
=A,X,300,2027-01-07 14:00,
B,Y,60,2027-01-08,
C,Y,9000,2027-01-09,77
"""
DRIVES = "minutes,Depot,Mill,Farm\nDepot,0,10,50\nMill,10,0,45\nFarm,55,45,0\n"
STOPS = """Name,Lat,Lon,Opening hours,Service (min)
Depot,52.0,5.0,08:00-10:00,
Mill,52.1,5.1,08:00-09:00,10
Farm,52.2,5.3,08:00-18:00,15
"""
VAN = ["d.csv", "--stops", "s.csv"]


@pytest.fixture(autouse=True)
def files(isolated):
    write("c.csv", "minutes,X,Y\nX,0,10\nY,20,0\n"), write("o.csv", ORDERS)
    write("d.csv", DRIVES), write("s.csv", STOPS), write("r.txt", "Depot\nFarm\nMill")


@pytest.mark.parametrize(
    ("shifts", "best"),
    [("Sun-Thu 22:00-06:00", "2027-01-08 03:00"), ("10:00-20:00", "2027-01-07 15:00")],
)
def test_the_cause_of_infeasible_has_the_users_own_times(shifts, best):
    cause = cli_json("solve", *LINE, "--stops", "o.csv", "--shifts", shifts)["message"]
    assert cause == f"=A must be done by 2027-01-07 14:00, and at best a route has {best}"


def test_a_conflict_shows_an_opening_after_its_pause():
    write("s.csv", "Name,Opening hours\nDepot,08:00-18:00\nMill,12:30-12:40\nFarm,12:30-12:45\n")
    cause = cli_json("solve", *VAN, "--shifts", "08:00-12:00, 12:30-18:00")["message"]
    assert "Mill from 12:30" in cause and "Farm by 12:45" in cause and "12:00" not in cause


def test_a_missed_deadline_is_marked_in_every_output(figures):  # noqa: F811
    outputs = ["--tour-out", "r.xlsx", "--map", "m.png", "--plot", "t.png"]
    assert cli("evaluate", "d.csv", "r.txt", *VAN[1:], *outputs).status == 1
    rows = rows_of("r.xlsx")
    # Farm is left at 09:05, Mill is served from 09:50, and the van is back at 10:10.
    assert [row["status"].value for row in rows] == [None, None, "too late", "too late"]
    assert [row["lateness"].value for row in rows[2:]] == [time(0, 50), time(0, 10)]
    assert rows[2]["stop"].fill.patternType == "solid" and "Name" not in rows[0]
    timeline, route = figures
    assert "lateness" in timeline.axes[0].get_legend_handles_labels()[1]
    assert "Mill (too late)" in [text.get_text() for text in route.texts]
    frame = evaluate(read_instance("d.csv", stops="s.csv"), ["Depot", "Farm", "Mill"]).to_frame()
    assert list(frame["status"]) == ["served", "served", "too late", "too late"]


@pytest.mark.parametrize("file", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize(
    ("job", "stops"), [(LINE, "o.csv"), (["d.csv", "--skip-penalty", "1h"], "s.csv")]
)
def test_a_written_route_is_the_same_stop_list_again(job, stops, file):
    first = cli_json("solve", *job, "--stops", stops, "--tour-out", file)
    again = cli_json("solve", *job, "--stops", file)
    assert first["skipped"]
    for key in ("status", "objective", "labels", "schedule", "penalties", "nodes"):
        assert again[key] == first[key]


def test_a_due_date_with_no_time_is_written_as_one():
    cli("solve", *LINE, "--stops", "o.csv", "--tour-out", "plan.xlsx")
    formats = [row["Due date"].number_format for row in rows_of("plan.xlsx")[1:3]]
    assert formats == ["ddd yyyy-mm-dd hh:mm", "ddd yyyy-mm-dd"]
    assert rows_of("plan.xlsx")[2]["Due date"].value == datetime(2027, 1, 8)


def test_lateness_is_written_like_waiting():
    cli("evaluate", "d.csv", "r.txt", *VAN[1:], "--late-penalty", "1", "--tour-out", "r.csv")
    rows = csv.DictReader(Path("r.csv").read_text(encoding="utf-8").splitlines())
    assert [row["lateness"] for row in rows] == ["00:00", "00:00", "00:50", "00:10"]


def test_the_advice_on_a_penalty_in_time_works():
    job = ["solve", "s.csv", "--speed", "60km/h", "--skip-penalty", "1h"]
    refusal = words(cli(*job).err)
    assert "--minimize finish" in refusal and "--time-unit" not in refusal
    assert cli(*job, "--minimize", "finish").status == 0


@pytest.mark.parametrize(
    ("shifts", "is_overnight"),
    [("08:00-09:00", True), ("08:00-17:00", False), ("23:00-06:00", False)],
)
def test_a_route_that_stays_out_overnight_says_so(shifts, is_overnight):
    done = cli("evaluate", "d.csv", "r.txt", "--shifts", shifts)
    assert done.status == 0
    assert ("give Depot a closing time" in words(done.err)) == is_overnight


def test_a_map_names_the_one_stop_without_coordinates():
    write("s.csv", STOPS.replace("Mill,52.1,5.1,08:00-09:00,10\n", ""))
    done = cli("solve", *VAN, "--start", "Mill", "--map", "m.png")
    assert done.status == 2 and "'Mill' has none" in words(done.err)


def test_letters_come_from_another_font_or_are_reported_once(figures):  # noqa: F811
    # The first is in matplotlib's STIX fonts and not in its usual one. No font has the second.
    assert fonts_for(["\N{MATHEMATICAL BOLD SCRIPT CAPITAL A}"]).fallbacks
    rare = "\N{TANGUT COMPONENT-001}"
    write("s.csv", STOPS.replace("Mill", rare))
    route = write("r.txt", f"Depot\n{rare}\nFarm")
    done = cli("evaluate", "s.csv", route, "--speed", "60km/h", "--map", "m.png", "--plot", "t.png")
    assert words(done.err).count("no installed font") == len(fonts_for([rare]).missing)


def test_an_optimal_route_shows_no_gap_that_only_rounding_made():
    write("p.csv", "name,x,y\nA,0,0\nB,1,1\nC,2,0\n")  # 4.828427...
    out = words(cli("solve", "p.csv", "--tour-out", "p.xlsx").out)
    assert "bound 4.82843" in out and "gap" not in out
    summary = {row[0]: row[1] for row in load_workbook("p.xlsx")["Summary"].values}
    assert summary["cost"] == summary["bound"] == 4.82843


def test_a_results_frame_is_a_route():
    day = read_instance("d.csv", stops="s.csv")
    best = solve(day, skip_penalty=60)
    again = evaluate(day, best.to_frame(), skip_penalty=60)
    assert (again.tour, again.skipped, again.objective) == ([0, 1], [2], 80)
    assert solve(day, skip_penalty=60, hint=best.to_frame()).hint_objective == 80
