"""The stop list: a row for each visit, apart from the table of costs."""

import csv
import json
import pickle
import re
import shlex
from datetime import datetime
from itertools import permutations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from cpsat_atsp import InputError, Instance, read_instance, solve
from tests.formats.test_exports import INF, text
from tests.formats.test_other_files import workbook
from tests.support import ROOT, cli, cli_json, path_cost, write

FAMILIES = ["White", "Red", "Blue", "Black"]
CHANGES = [[2, 10, 20, 30], [45, 0, 15, 25], [60, 35, 999, 12], [90, 70, 40, 3]]
WITHIN = [2, 0, 0, 3]  # Blue's 999 is no cost
TABLE = [["", *FAMILIES], *([name, *row] for name, row in zip(FAMILIES, CHANGES, strict=True))]
ORDERS = [
    ["Order", "Colour", "Note"],
    ["A1", "Blue", "=1+1"],
    ["A2", "White", ""],
    ["A3", "Black", "rush, please"],
    ["A4", "white", ""],
    ["A5", "Blue", ""],
]
TYPED = [row[:2] for row in ORDERS]  # in a workbook, =1+1 would be a formula
AT = [2, 0, 3, 0, 2]


@pytest.fixture(autouse=True)
def files(isolated):
    write("c.csv", text(TABLE))
    write("o.csv", text(ORDERS))


def between(places):
    return [[WITHIN[a] if a == b else CHANGES[a][b] for b in places] for a in places]


def best_open(places):
    costs = between(places)
    return min(path_cost(costs, [0, *rest]) for rest in permutations(range(1, len(places))))


def assert_visits(instance, places):
    expected = np.where(np.eye(len(places)), INF, between(places))
    assert instance.costs.tolist() == expected.tolist()


def saved(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def test_orders_cost_what_their_families_do():
    instance = read_instance("c.csv", stops="o.csv")
    assert instance.labels == ("A1", "A2", "A3", "A4", "A5")
    assert_visits(instance, AT)
    assert "'Colour' is place (by its values)" in instance.notes[1]
    assert pickle.loads(pickle.dumps(instance)).checksum == instance.checksum


@pytest.mark.parametrize(
    "content",
    [
        "Blue\nWhite\nBlack\nWhite\nBlue\n",
        "Farbe\nBlue\nWhite\nBlack\nWhite\nBlue\n",
        "Monday's orders\n\n" + text(ORDERS, ";"),
        text([[k, *row] for k, row in enumerate(ORDERS[1:], 1)]),
        text([["Litres", "Colour"], *([5, row[1]] for row in ORDERS[1:]), [25, "Total"]]),
        pd.DataFrame(ORDERS[1:], columns=ORDERS[0]).to_csv(),
        pd.DataFrame(ORDERS[1:], columns=ORDERS[0]).to_json(orient="records"),
        workbook(cover=[["Plan"]], orders=TYPED),
    ],
    ids=range(8),
)
def test_a_list_as_people_write_it(content):
    assert_visits(read_instance("c.csv", stops=write("s", content)), AT)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Order,Colour\nA1,Blue\nA2,Blakc\nA3,Red", "line 3: .*'Blakc'; did you mean 'Black'"),
        ("Whyte\nBlue\nRed", "line 1: .*'Whyte'; did you mean 'White'"),
        ("Order,Colour\nA1,Blue\nA2,\nA3,Red", "line 3: the stop's 'Colour' is blank"),
        ("Colour,Litres\nBlue,1\nRed,2\nTeal,3", "line 4: .*'Teal'"),
        ("Order,Shade\nA1,Teal\nA2,Pink", "no column names the places"),
        ("Order,Colour\n", "it lists no stops"),
    ],
)
def test_no_listed_stop_is_dropped(content, message):
    with pytest.raises(InputError, match=f"s.csv: {message}"):
        read_instance("c.csv", stops=write("s.csv", content))


def test_a_route_may_start_and_end_at_a_place():
    found = cli_json("solve", "c.csv", "--stops", "o.csv", "--start", "red", "--open")
    assert (found["labels"][0], found["objective"]) == ("Red", best_open([1, *AT]))
    found = cli_json("solve", "c.csv", "--stops", "o.csv", "--start", "Red", "--end", "White")
    costs = between([1, *AT, 0])
    best = min(path_cost(costs, [0, *rest, 6]) for rest in permutations(range(1, 6)))
    assert (found["labels"][-1], found["objective"]) == ("White", best)


def test_in_python_too_and_the_rules_stay():
    instance = read_instance("c.csv", stops="o.csv").with_rules(windows={"A3": (0, 25)})
    with pytest.warns(UserWarning, match="'A0'"):
        hint = ["A0", "A3", "A1", "A2", "A4", "A5"]
        result = solve(instance, start="Red", open=True, hint=hint)
    assert (result.labels[:2], result.tour[0]) == (["Red", "A3"], 5)
    assert result.objective == 25 + best_open([3, 2, 0, 0, 2])


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("goal", ["cost", "finish", "duration"])
@pytest.mark.parametrize("first_due", [20, 19])
def test_the_first_job_takes_its_time_like_any_other(goal, is_open, first_due):
    work, due = [20, 5, 7, 9, 11], [first_due, 999, 50, 999, 999]
    jobs = zip(ORDERS[1:], work, due, strict=True)
    rows = [["Order", "Colour", "Processing time", "Due"], *([*o[:2], w, d] for o, w, d in jobs)]
    instance = read_instance("c.csv", stops=write("s.csv", text(rows)))
    result = solve(instance, open=is_open, minimize=goal, workers=1)
    costs, values = between(AT), []
    for rest in permutations(range(1, 5)):
        order = [0, *rest]
        ends = [
            path_cost(costs, order[: k + 1]) + sum(work[j] for j in order[: k + 1])
            for k in range(5)
        ]
        if all(end <= due[job] for end, job in zip(ends, order, strict=True)):
            values.append(
                path_cost(costs, order + [0] * (not is_open)) + sum(work) * (goal != "cost")
            )
    assert (result.proven, result.objective) == (True, min(values, default=None))
    assert not values or (result.tour[0], result.schedule[0]["departure"]) == (0, 20)


def test_the_other_columns_reach_the_routes_file_as_text():
    cli("solve", "c.csv", "--stops", "o.csv", "--start", "Red", "--open", "--tour-out", "t.csv")
    rows = {row["stop"]: (row["Colour"], row["Note"]) for row in saved("t.csv")}
    assert rows["A3"] == ("Black", "rush, please")
    assert (rows["A1"], rows["Red"]) == (("Blue", "'=1+1"), ("", ""))


def test_the_list_is_never_overwritten():
    done = cli("solve", "c.csv", "--stops", "o.csv", "--tour-out", "o.csv")
    assert (done.status, "would overwrite" in done.err) == (2, True)
    assert Path("o.csv").read_bytes().decode() == text(ORDERS)


def test_two_parcels_for_one_address_each_keep_their_deadline():
    rows = "Parcel,Colour,Deadline\nP0,White,\nP1,Black,30\nP2,Red,\nP3,Black,500\n"
    found = cli_json("solve", "c.csv", "--stops", write("s.csv", rows))
    assert found["labels"] == ["P0", "P1", "P3", "P2"]
    assert found["objective"] == 30 + 3 + 70 + 45


def test_a_matrix_with_no_names_is_matched_by_position_or_by_number():
    write("m.json", json.dumps({"code": "Ok", "durations": CHANGES}))
    rows = "Name,Lat,Lon\nYard,52,-1.5\nOak,52.1,-1\nElm,52.2,-1\nAsh,52.3,-1\n"
    instance = read_instance("m.json", stops=write("s.csv", rows))
    assert instance.labels == ("Yard", "Oak", "Elm", "Ash")
    assert_visits(instance, range(4))
    cli("solve", "m.json", "--stops", "s.csv", "--tour-out", "t.geojson")
    yard = json.loads(Path("t.geojson").read_text())["features"][1]
    assert (yard["geometry"]["coordinates"], yard["properties"]["Lon"]) == ([-1.5, 52], "-1.5")
    assert read_instance("m.json", stops=write("s.csv", "Old Yard\nOak\nElm\nAsh")).n == 4
    picks = write("s.csv", "Order,Qty,Bin\n1,2,4\n2,1,1\n3,2,4")
    assert_visits(read_instance("m.json", stops=picks), [3, 0, 3])
    with pytest.raises(InputError, match="it lists 3 stops, and the costs have 4 rows"):
        read_instance("m.json", stops=write("s.csv", rows.rsplit("Ash")[0]))


ROADS = "from,to,m\nDock,Hall,10\nHall,A,20\nHall,B,30\nB,C,5\nHall,D,70\n"
ON_ROADS = "solve", "r.csv", "--undirected", "--revisit", "--stops", "s.csv"


def test_picks_from_a_network_pass_through_the_rest():
    write("r.csv", ROADS), write("s.csv", "Dock\nC\nA")
    found = cli_json(*ON_ROADS, "--tour-out", "t.csv")
    assert (found["nodes"], found["objective"]) == (3, 2 * (10 + 20 + 30 + 5))
    legs = {row["stop"]: row["via"] for row in saved("t.csv")[1:]}
    assert legs["C"] == "Hall > B" and "B > Hall" in legs.values()
    assert (found["walk"][:2], set(found["walk"])) == ([1, 2], {1, 2, 3, 4, 5})
    timed = cli_json(*ON_ROADS, "--speed", "2m/s", "--minimize", "finish")
    assert timed["objective"] == found["objective"] / 2


def test_travel_times_and_rules_may_go_by_place():
    times = [[name, *(7 * (name != other) for other in FAMILIES[::-1])] for name in FAMILIES[::-1]]
    write("t.csv", text([["", *FAMILIES[::-1]], *times]))
    write("w.csv", "Colour,service\nWhite,100\n")
    options = "--stops", "o.csv", "--times", "t.csv", "--windows", "w.csv", "--open"
    found = cli_json("solve", "c.csv", *options, "--minimize", "finish")
    assert found["objective"] == 2 * 7 + 2 * 100


def test_the_rest_of_a_day_is_planned_again():
    write("p.csv", "before,after\nA2,A3\nA3,A4\n")
    given = "solve", "c.csv", "--stops", "o.csv", "--precedences", "p.csv"
    Path("day.json").write_text(cli(*given, "--open", "--format", "json").out)
    cli(*given, "--open", "--tour-out", "day.csv")
    write("o.csv", text([ORDERS[0], *ORDERS[3:]]))
    for hint in ("day.csv", "day.json"):
        done = cli(*given, "--start", "Red", "--open", "--hint", hint, "--format", "json")
        found = json.loads(done.out)
        assert found["labels"] == ["Red", "A5", "A3", "A4"] and found["hint_objective"]
        assert "aren't listed pass: 'A2'" in done.err and "'A1', 'A2'" in done.err


def test_a_precedence_may_name_an_order_by_its_number():
    rows = "Order no,Name,Colour,Predecessor\n71,a,White,\n72,b,Red,73\n73,c,Black,70\n"
    instance = read_instance("c.csv", stops=write("s.csv", rows))
    assert solve(instance).labels == ["a", "c", "b"]


def test_a_workbooks_sheet_is_its_stop_list():
    book = workbook(**{"Read me": [["Week 1"]], "Orders": TYPED, "Changeover (min)": TABLE})
    instance = read_instance(write("b.xlsx", book))
    assert_visits(instance, AT)
    assert "in minutes" in instance.notes[0]
    assert_visits(read_instance("b.xlsx", stops=write("s.csv", "Red\nBlue")), [1, 2])


def test_a_sheet_with_the_tables_own_names_only_adds_rules_and_columns():
    hours = [["Name", "Lat", "Lon", "latest", "Note"], ["Black", 52, 5, 30, "first"]]
    write("b.xlsx", workbook(stops=hours, costs=TABLE))
    found = cli_json("solve", "b.xlsx", "--tour-out", "t.csv")
    assert (found["nodes"], found["labels"][1], saved("t.csv")[1]["Note"]) == (4, "Black", "first")
    listed = cli_json("solve", "b.xlsx", "--stops", write("s.csv", "White\nRed\nBlack"))
    assert listed["labels"] == ["White", "Black", "Red"]


def test_a_sheet_of_pairs_orders_the_listed_stops():
    pairs = [["after", "before"], ["A2", "A3"]]
    route = solve(read_instance(write("b.xlsx", workbook(o=TYPED, c=TABLE, p=pairs)))).labels
    assert route.index("A3") < route.index("A2")


def test_the_tables_first_changeover_is_kept_under_a_list():
    write("c.csv", text([TABLE[0], ["initial", 90, 90, 90, 1], *TABLE[1:]]))
    result = solve(read_instance("c.csv", stops="o.csv"), open=True)
    assert result.labels[:2] == ["initial", "A3"]
    assert result.objective == 1 + best_open([3, 2, 0, 0, 2])


def test_listed_stops_are_timed_by_the_files_own_durations_or_by_a_frame():
    seconds = (60 * np.array(CHANGES)).tolist()
    write("m.json", json.dumps({"code": "Ok", "distances": CHANGES, "durations": seconds}))
    write("s.csv", "Name,place,latest\na,4,\nb,2,9999")
    own = read_instance("m.json", key="distances", stops="s.csv")
    frame = pd.DataFrame(seconds, FAMILIES, FAMILIES).iloc[::-1]
    given = read_instance("c.csv", stops=write("t.csv", "Black\nRed"), times=frame)
    assert own.rules.windows.times[0, 1] == given.rules.windows.times[0, 1] == 70 * 60


def test_a_list_as_long_as_its_table_may_be_in_another_order():
    sources = [{"location": [5, 52 + k]} for k in range(4)]
    write("m.json", json.dumps({"code": "Ok", "durations": CHANGES, "sources": sources}))
    numbered = write("s.csv", "Name,place\na,2\nb,1\nc,4\nd,3")
    assert_visits(read_instance("m.json", stops=numbered), [1, 0, 3, 2])
    swapped = write("s.csv", "Name,lat,lon\na,52,5\nb,54,5\nc,53,5\nd,55,5")
    assert "'b' lies far from" in " ".join(read_instance("m.json", stops=swapped).notes)


def test_the_plans_are_read_with_no_option(data):
    plans = data / "plans"
    day = read_instance(plans / "day45.xlsx")
    from_osrm = read_instance(plans / "day45.osrm.json", stops=plans / "day45.stops.csv")
    assert (day.n, day.labels, day.checksum) == (45, from_osrm.labels, from_osrm.checksum)
    assert day.rules.windows.of_stop(1) == [(9 * 3600, 12.5 * 3600), (13.5 * 3600, 18 * 3600)]
    week = read_instance(plans / "week60.xlsx")
    assert (week.n, week.labels[0], week.costs[0, 2]) == (60, "SO-4101", 45)


DAY = {
    "Name": ["Yard", "Oak", "Elm"],
    "Lat": [0.0, 0.0, 1.0],
    "Lon": [0.0, 1.0, 0.0],
    "Service (min)": [None, 5, 10],
    "Opening hours": ["08:00-20:00", None, "08:00-10:00"],
}
DEGREE = 6371.0088 * np.pi / 180  # km


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_is_read_as_its_csv(library):
    pd.DataFrame(DAY).to_csv("d.csv", index=False)
    frame = library.DataFrame(DAY)
    from_file = read_instance("d.csv", speed="60km/h")
    assert read_instance(frame, speed="60km/h").checksum == from_file.checksum
    with pytest.warns(UserWarning, match="'Opening hours'"):
        assert Instance.from_points(frame).costs.tolist() == from_file.costs.tolist()
    tables = {
        "stops": library.DataFrame({name: cells for name, *cells in zip(*ORDERS, strict=True)}),
        "windows": library.DataFrame({"Order": ["A3"], "Wanted": [12]}),
        "precedences": library.DataFrame({"before": ["A4"], "after": ["A2"]}),
    }
    result = solve(read_instance("c.csv", **tables, columns={"Wanted": "latest"}), open=True)
    assert result.labels[:3] == ["A1", "A5", "A3"] and result.labels[3:] == ["A4", "A2"]


def test_a_speed_gives_points_travel_times():
    pd.DataFrame(DAY).to_csv("d.csv", index=False)
    found = cli_json("solve", "d.csv", "--speed", "60km/h")
    assert found["labels"] == ["Yard", "Elm", "Oak"]
    assert found["schedule"][1]["arrival"] == "09:51:12"  # a degree is 111.195 km
    slow = cli_json("solve", "d.csv", "--speed", "30 mph")
    assert slow["status"] == "infeasible" and DEGREE / (30 * 1.609344) > 2
    for speed, cause in (("fast", "such as 30km/h"), ("30", "needs its unit")):
        assert cause in cli("solve", "d.csv", "--speed", speed).err


@pytest.mark.parametrize(
    ("metric", "cost"), {"euclidean": 0.5, "manhattan": 0.7, "chebyshev": 0.4}.items()
)
def test_metrics(metric, cost):
    instance = read_instance(write("p.csv", "x,y\n0.1,0.2\n0.4,0.6"), metric=metric)
    assert instance.costs[0, 1] == pytest.approx(cost)
    with pytest.raises(InputError, match="--metric is for"):
        read_instance("c.csv", metric=metric)


def test_the_examples_in_the_manual_do_what_it_says():
    page = (ROOT / "docs/formats.md").read_text()
    for step in "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL)).split("$ ")[1:]:
        command, _, expected = step.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            write(arguments[0], expected)
            continue
        done = cli(*arguments)
        shown = " ".join((done.out + done.err).split())
        assert [line for line in expected.splitlines() if " ".join(line.split()) not in shown] == []
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})


@pytest.mark.parametrize(
    ("shown_as", "status"),
    [("yyyy-mm-dd", "optimal"), ("DD.MM.YYYY", "optimal"), ("yyyy-mm-dd hh:mm", "infeasible")],
)
def test_a_due_date_whose_cell_shows_no_time_lasts_until_its_end(shown_as, status):
    due = datetime(2027, 1, 7)
    orders = [["Order", "Family", "Processing (min)", "Due date"], ["a", "Blue", 60, due]]
    write("b.xlsx", workbook(**{"Orders": orders, "Changeover (min)": TABLE}))
    book = openpyxl.load_workbook("b.xlsx")
    book["Orders"]["D2"].number_format = shown_as
    book.save("b.xlsx")
    morning = {"start": "Red", "open": True, "leave_at": "2027-01-07 06:00"}
    assert solve(read_instance("b.xlsx"), **morning).status == status
    with_a_frame = read_instance("b.xlsx", stops=pd.read_excel("b.xlsx", "Orders"))
    assert solve(with_a_frame, **morning).status == "optimal"
