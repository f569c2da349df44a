"""What a planner or a driver is handed: the table, the workbook, the pictures and the frame."""

import json
import pickle
import re
from datetime import datetime, time, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from matplotlib.backends.backend_agg import FigureCanvasAgg
from openpyxl import Workbook, load_workbook

from cpsat_atsp import InputError, Instance, read_instance, read_results, solve
from cpsat_atsp.formats.tour_files import read_tour
from cpsat_atsp.problem import errors
from cpsat_atsp.reports.plots import style
from cpsat_atsp.runs.run import run
from cpsat_atsp.strategies import best_tour
from tests.support import ROOT, cli, cli_json, write

CHANGES = "minutes,White,Red,Black\nWhite,0,10,20\nRed,45,0,15\nBlack,90,70,0\n"
ORDERS = """Order,Colour,Processing time (min),Due date,Litres,Code,Note
Order for Mill Lane 1,White,300,2027-01-04 12:00,900,007,=1+1
=SUM(A1:A2),Red,240,2027-01-05 07:00,12.5,12,#N/A
<b>Café</b> $x$,Black,60,2027-01-05 14:00,600,13,bell\x07
"""
NAMES = ["Order for Mill Lane 1", "=SUM(A1:A2)", "<b>Café</b> $x$"]
# White is ready at 06:45 and done at 11:45. Red begins at 11:55, has 125 minutes on Monday and 115
# on Tuesday, and so ends 55 minutes late. Black follows from 08:10.
LINE = ["c.csv", "plan.txt", "--stops", "o.csv", "--start", "Red", "--open", "--late-penalty", "2"]
LINE += ["--shifts", "Mon-Fri 06:00-14:00", "--leave-at", "2027-01-04 06:00"]

# At 60 km/h a kilometre takes a minute.
ROUND = """name,x (km),y (km),earliest,latest,service (min),penalty,Notes
Depot,0,0,08:00,12:00,,,
Bakery,30,0,09:00,09:30,15,,back door
School,30,40,,,5,,
Farm,900,0,,,,60,far
"""
DAY = ["day.csv", "--speed", "60km/h", "--minimize", "duration"]


@pytest.fixture(autouse=True)
def files(isolated):
    write("c.csv", CHANGES), write("o.csv", ORDERS), write("day.csv", ROUND)
    write("plan.txt", "\n".join(["Red", *NAMES]))


@pytest.fixture
def figures(monkeypatch):
    """The figures that a command draws, laid out but not saved."""
    drawn = []

    def keep(figure, kind):
        with style.styled():
            FigureCanvasAgg(figure)
            figure.draw_without_rendering()
        drawn.append(figure)
        return b""

    monkeypatch.setattr(style, "rendered", keep)
    return drawn


def words(text):
    return " ".join(text.split())


def rows_of(path, sheet="Route"):
    headings, *rows = load_workbook(path)[sheet].rows
    return [{top.value: cell for top, cell in zip(headings, row, strict=True)} for row in rows]


@pytest.mark.parametrize("width", [120, 80, 60, 45])
def test_a_narrow_table_keeps_the_names_and_shows_each_date_once(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    out = cli("evaluate", *LINE).out
    table = out.partition("\n\n")[0]
    assert max(map(len, out.splitlines())) <= width
    assert [name for name in NAMES if name not in table] == []
    assert re.findall(r"\w+ \d+-\d+-\d+", table) == ["Mon 2027-01-04", "Tue 2027-01-05"]
    assert re.search(r"=SUM.* 11:55 .*00:55\n", table)
    assert bool(re.search(r"Lane 1 +White", table)) == (width >= 80)
    assert ("Tue 07:55" in table) == (width >= 60)
    assert ("No room for" in table) == (width <= 80)


def test_computed_legs_are_rounded_and_typed_ones_are_not():
    out = words(cli("solve", write("p.csv", "name,x,y\nA,0,0\nB,1,1\nC,3,0\n")).out)
    assert re.search(r"1 [BC] (1\.41|3\.00) ", out) and "3 A" in out and "cost 6.65028 " in out
    assert not re.search(r"\d\.\d{6}", out)
    out = words(cli("solve", write("m.csv", ",A,B\nA,0,1.2345\nB,2,0\n")).out)
    assert "1 B 1.2345 1.2345 2 A 2 3.2345" in out


def test_the_goal_stands_apart_from_its_penalties():
    out = words(cli("evaluate", *LINE).out)
    assert "travel cost 70 minutes (1 h 10 min)" in out and "total cost 180" in out
    assert "late penalties 110 for 1 stop, late by 55 min" in out

    done = cli("solve", *DAY, "--tour-out", "day.geojson")
    line = json.loads(Path("day.geojson").read_text(encoding="utf-8"))["features"][0]["properties"]
    per_minute = {"minutes": 1, "seconds": 60}[line["time_unit"]]
    assert (line["cost"], line["cost_unit"], line["duration"]) == (120, "km", 140 * per_minute)
    assert (line["skip_penalties"], line["objective"]) == (60, 140 * per_minute + 60)
    out = words(done.out)
    assert f"duration {140 * per_minute} {line['time_unit']} (2 h 20 min)" in out
    assert f"skip penalties 60 for 1 stop objective {line['objective']}" in out


@pytest.mark.parametrize("option", ["--open", "--skip-penalty=50", "--any-start"])
def test_the_arcs_kept_are_never_more_than_there_are(option, monkeypatch):
    def keeping_every_arc(problem, *given):
        return evolve(run(problem, *given), arcs_kept=problem.arcs)

    monkeypatch.setattr(best_tour, "run", keeping_every_arc)
    shown = re.findall(r"arcs kept +(.*)", cli("solve", "c.csv", option).out)
    assert shown == ["6 of 6"] * (option == "--open")


def test_the_workbook_has_times_marks_and_the_users_own_text():
    assert cli("evaluate", *LINE, "--tour-out", "plan.xlsx").status == 0
    _, *rows = rows_of("plan.xlsx")

    def column(heading):
        return [row[heading].value for row in rows]

    assert column("stop") == NAMES
    assert column("departure")[:2] == [datetime(2027, 1, 4, 11, 45), datetime(2027, 1, 5, 7, 55)]
    assert (column("status"), column("lateness")) == (
        [None, "late", None],
        [None, time(0, 55), None],
    )
    assert [row["stop"].fill.patternType for row in rows] == [None, "solid", None]
    assert (column("Litres"), column("Code")) == ([900, 12.5, 600], ["007", "12", "13"])
    assert column("Due date")[0] == datetime(2027, 1, 4, 12)
    assert column("Note") == ["=1+1", "#N/A", "bell\\x07"]
    assert {row[heading].data_type for row in rows for heading in ("stop", "Note")} == {"s"}
    summary = {row[0]: row[1] for row in load_workbook("plan.xlsx")["Summary"].values}
    assert [summary[k] for k in ("travel cost", "late penalties", "total cost")] == [70, 110, 180]


def test_a_workbook_is_read_back_without_its_skipped_stops_and_as_it_was_edited():
    found = cli_json("solve", *DAY, "--tour-out", "day.xlsx")
    rows = rows_of("day.xlsx")
    bakery = next(row for row in rows if row["stop"].value == "Bakery")
    assert time(9) <= bakery["start"].value <= time(9, 30) and bakery["Notes"].value == "back door"
    assert [rows[-1][key].value for key in ("stop", "status", "penalty")] == ["Farm", "skipped", 60]
    assert cli_json("solve", *DAY, "--hint", "day.xlsx")["hint_objective"] == found["objective"]

    cli("evaluate", *LINE, "--tour-out", "plan.xlsx")
    book = load_workbook("plan.xlsx")
    book["Route"].move_range("A3:Z3", rows=3)
    book.save("plan.xlsx")
    judged = cli_json("evaluate", LINE[0], "plan.xlsx", *LINE[2:])
    assert (judged["labels"], judged["travel_cost"]) == (["Red", *NAMES[1:], NAMES[0]], 15 + 90)


@pytest.mark.parametrize(
    "table",
    [
        [["Monday"], ["Seq", "Customer", "Crates"], [1, "C", 4], [2, "A", 1], [3, "B", 1]],
        [["Stop", "Customer"], [1, "C"], [2, "A"], [3, "B"]],
        [["Customer"], ["C"], ["A"], ["B"]],
        [["C", "A", "B"]],
    ],
)
def test_a_route_in_the_users_own_table(table):
    instance = Instance.from_matrix(np.ones((3, 3)), labels="ABC")
    book = Workbook()
    for row in table:
        book.active.append(row)
    book.save("mine.xlsx")
    write("mine.csv", "\n".join(",".join(map(str, row)) for row in table))
    assert read_tour(Path("mine.xlsx"), instance) == ["C", "A", "B"]
    assert read_tour(Path("mine.csv"), instance) == ["C", "A", "B"]
    with pytest.raises(InputError, match="several of its columns name stops"):
        read_tour(Path(write("legs.csv", "from,to\nC,A\nA,B\nB,C\n")), instance)


@pytest.mark.parametrize(
    ("option", "missing", "cause"),
    [
        ("--tour-out=plan.xlsx", "openpyxl", "the 'xlsx' extra"),
        ("--tour-out=plan.xls", "", "must end in .xlsx or .csv"),
        ("--map=route.png", "matplotlib", "--map needs the 'plot' extra"),
        ("--map=route.png", "", "--map needs coordinates"),
        ("--map=route.jpg", "", "must end in .png"),
        ("--map=c.csv", "", "would overwrite"),
    ],
)
def test_an_output_that_cannot_be_made_is_refused_first(option, missing, cause, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda module: None if module == missing else module)
    done = cli("solve", "c.csv", option)
    assert (done.status, done.out, cause in done.err) == (2, "", True), done.err


def test_the_map_numbers_every_stop_and_no_labels_overlap(figures):
    random = np.random.RandomState(0)
    points = [*random.normal(0, 0.6, (25, 2)), *random.uniform(-9, 9, (17, 2)), *[(5, 5)] * 3]
    names = [f"Customer {number}" for number in range(len(points))]
    lines = (f"{name},{x:.3f},{y:.3f}" for name, (x, y) in zip(names, points, strict=True))
    write("p.csv", "\n".join(["name,x,y", *lines]))
    order = names[:1] + names[:0:-1]
    assert cli("evaluate", "p.csv", write("r.txt", "\n".join(order)), "--map", "m.png").status == 0

    (figure,) = figures
    labels = [text for text in figure.axes[-1].texts if text.get_text()]
    shown = {text.get_text() for text in labels}
    assert shown >= set(map(str, range(45))) and len(shown & set(names)) > 25
    key = [text.get_text().removesuffix(" (start)") for text in figure.texts[2:]]
    assert key == [cell for step, name in enumerate(order) for cell in (str(step), name)]
    boxes = [(text.get_text(), text.get_window_extent()) for text in labels + figure.texts]
    assert [(a[0], b[0]) for a, b in combinations(boxes, 2) if a[1].overlaps(b[1])] == []


def test_the_timeline_shows_changeovers_time_off_and_lateness(figures):
    assert cli("evaluate", *LINE, "--plot", "plan.png").status == 0
    panel = figures[0].axes[0]
    drawn = {
        label: handle for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }

    def bars(label):
        """Each one's row, and its hours from Monday's midnight."""
        boxes = [path.get_extents() for path in drawn[label].get_paths()]
        return [(round(box.y0 + box.height / 2), clock(box.x0), clock(box.x1)) for box in boxes]

    def clock(minutes):
        return f"{int(minutes) // 60}:{int(minutes) % 60:02}"

    assert bars("changeover") == [(1, "6:00", "6:45"), (2, "11:45", "11:55"), (3, "31:55", "32:10")]
    assert bars("processing")[1:3] == [(2, "11:55", "14:00"), (2, "30:00", "31:55")]
    assert bars("lateness") == [(2, "11:00", "11:55")]
    night = drawn["time off, not to scale"]
    assert (clock(night.get_x()), clock(night.get_width())) == ("14:00", "16:00")


def test_a_result_is_a_frame_and_a_short_table_in_a_notebook():
    result = solve(read_instance("day.csv", speed="60km/h"), minimize="duration")
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    assert list(frame["node"]) == [*result.tour, 0, 3] and frame["leg"].sum() == 120
    assert list(frame["status"]) == ["served"] * 4 + ["skipped"]
    bakery = frame.set_index("stop").loc["Bakery"]
    assert bakery["departure"] - bakery["start"] == timedelta(minutes=15)
    assert bakery["Notes"] == "back door" and "itinerary" not in result.to_dict(full=True)

    names = [f"<i>{number}" for number in range(40)]
    ring = np.roll(np.eye(40), 1, axis=1)
    page = solve(Instance.from_matrix(9 - 8 * ring, labels=names))._repr_html_()
    assert "optimal" in page and "&lt;i&gt;39" in page and "<i>" not in page
    assert page.count("<tr>") < 20


def test_a_result_with_no_route_or_no_instance_still_shows():
    none = solve(Instance.from_matrix([[None, 1], [None, None]]))
    assert "infeasible" in none._repr_html_() and none.to_frame().empty
    saved = read_results(ROOT / "tests/released/version1.jsonl")[0]
    assert list(saved.to_frame()["node"]) == [*saved.tour, saved.tour[0]]
    assert f">{saved.objective:g}<" in saved._repr_html_()
