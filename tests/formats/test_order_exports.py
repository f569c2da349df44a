"""Stop lists as ERP, warehouse and routing programs export them."""

import json
import re
import shlex

import pandas as pd
import pytest

from cpsat_atsp import InputError, Instance, read_instance, solve
from tests.formats.test_exports import text
from tests.formats.test_stated_rules import MINUTES, NAMES, matrix
from tests.support import cli, cli_json, write

HOUR = 60


@pytest.fixture(autouse=True)
def costs(isolated):
    write("c.csv", matrix(corner="minutes"))
    write("osrm.json", json.dumps({"code": "Ok", "durations": MINUTES}))


def listed(content, table="c.csv", **options):
    return read_instance(table, stops=write("s.csv", content), **options)


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("Open,Close", "0800,1800", "0930,1100"),
        ("Deliver after,Deliver before", "08:00,18:00", "09:30,11:00"),
        ("Opening hours", "8.00-18.00", "9.30 - 11.00"),
        ("Time window", "08:00~18:00", "09:30~11:00"),
        ("Hours", "8-18", "9:30-11:00"),
        ("From,To", "8am,noon", "9.30am,11am"),
    ],
)
def test_a_window_in_every_spelling(headings, first, second):
    windows = listed(f"Name,{headings}\nYard,{first}\nOak,{second}").rules.windows
    assert windows.of_stop(1) == [(9.5 * HOUR, 11 * HOUR)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Completed at", ["08:00", "08:01"]),
        ("Paid at", ["2027-03-01 10:00", "2027-03-02 10:00"]),
        ("Done", [1, 0]),
        ("Latest price", [3, 4]),
        ("Quantity to produce", [3, 4]),
        ("Shift", ["Early", "Late"]),
        ("Service", ["Standard", "Next day by 12"]),
        ("Opening hours", ["24/7", "24/7"]),
    ],
)
def test_a_column_that_sets_no_limit_is_only_carried(heading, cells):
    instance = listed(text([["Name", heading], *zip(NAMES, cells, strict=False)]))
    assert instance.rules is None
    assert instance.extras.carried[heading] == tuple(map(str, cells))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Name,Lostijd\nYard,0\nOak,10", "Lostijd=service"),
        ("Name,Horas,Entrega\nYard,0,9:00\nOak,1,12:00", "Horas=processing --column Entrega=due"),
        ("Name,Available\nYard,0\nOak,10", "Available=earliest"),
        ("Name,Delivery date\nYard,2027-03-02\nOak,2027-03-01", "'Delivery date=latest'"),
        ("Name,Due,Tardiness weight\nYard,,\nOak,99,2", "'Tardiness weight=late-penalty'"),
        ("Order,Site,Waits for\n101,Yard,\n102,Oak,103\n103,Elm,", "'Waits for=predecessor'"),
        ("Name,am,pm\nYard,8:00-18:00,\nOak,8:00-8:05,14:00-15:00", "am=window --column pm=window"),
        ("Name,Opens,Closes\nYard,0.333333333,0.75\nOak,0.375,0.5", "Opens=earliest"),
    ],
)
def test_a_column_in_doubt_is_refused_with_advice_that_works(content, advice):
    with pytest.raises(InputError, match=re.escape(f"--column {advice}")) as refusal:
        listed(content)
    for offer in re.findall(r"^  .*? add (--.*)$", str(refusal.value), re.MULTILINE):
        assert cli("solve", "c.csv", "--stops", "s.csv", *shlex.split(offer)).status != 2


def test_numbered_columns_are_a_stops_other_windows():
    headings = "Name,TimeWindowStart1,TimeWindowEnd1,TimeWindowStart2,TimeWindowEnd2"
    instance = listed(f"{headings}\nYard,8:00,18:00,,\nOak,9:00,10:00,14:00,15:00")
    assert instance.rules.windows.of_stop(1) == [(9 * HOUR, 10 * HOUR), (14 * HOUR, 15 * HOUR)]


@pytest.mark.parametrize("heading", ["Work Order", "Auftragsnr.", "N° OF"])
def test_an_orders_number_is_its_name(heading):
    instance = listed(f"{heading},Site,Customer\n4711,Oak,Acme\n4712,Elm,Bolt")
    assert instance.labels == ("4711", "4712")


@pytest.mark.parametrize("earlier", ["5003", '"5,003"', "5003.0"])
def test_a_spreadsheet_may_respell_an_orders_number(earlier):
    rows = f"Order,Site,Predecessor\n05001,Yard,\n05002,Oak,{earlier}\n05003,Elm,"
    assert solve(listed(rows)).labels == ["05001", "05003", "05002"]


@pytest.mark.parametrize("headings", ["Job,Must follow", "Task,Blocked by", "Dropoff,Pickup"])
def test_headings_may_put_the_second_stop_of_a_precedence_first(headings):
    route = solve(read_instance("c.csv", precedences=write("p.csv", f"{headings}\nOak,Elm"))).labels
    assert route.index("Elm") < route.index("Oak")


def test_a_unit_may_lead_its_heading():
    assert listed("Name,Hours to deadline\nYard,\nOak,2").rules.windows.latest[1] == 2 * HOUR


def test_a_list_may_give_places_by_the_tables_own_ids():
    write("p.csv", "Customer no,Name,x,y\nC1,Hub,0,0\nC2,Ann,3,4\nC3,Bo,6,8")
    instance = listed("Order,Customer no\n71,C3\n72,C1\n73,C3", "p.csv")
    assert instance.costs[0, 1:].tolist() == [10, 0]


def test_an_earlier_route_is_a_list_of_its_stops():
    write("s.csv", "Parcel no,Site,Deadline\n,Yard,\n71,Oak,90\n72,Elm,45")
    cli("solve", "c.csv", "--stops", "s.csv", "--tour-out", "route.csv")
    first, again = (read_instance("c.csv", stops=name) for name in ("s.csv", "route.csv"))
    assert (first.labels, again.checksum) == (("Yard", "71", "72"), first.checksum)


def test_a_heading_may_be_a_places_name():
    assert listed("Address,Elm\nYard,1\nOak,2").labels == ("Yard", "Oak")


@pytest.mark.parametrize(
    ("rows", "first"),
    [("name,place\na,1\nb,3", 1), ("name,index\na,1\nb,3", 0), (",name\n0,a\n2,b\n3,c", 0)],
)
def test_the_notes_say_how_rows_are_counted(rows, first):
    instance = listed(rows, "osrm.json")
    i, j = (int(number) - first for number in re.findall(r"\d", rows)[:2])
    assert instance.costs[0, 1] == MINUTES[i][j]
    assert f"counted from {first}" in instance.notes[0]


def test_a_frame_whose_rows_have_moved_is_not_matched_by_position():
    frame = pd.DataFrame({"name": NAMES})
    with pytest.raises(InputError, match="in another order"):
        read_instance("osrm.json", stops=frame.sort_values("name"))
    with pytest.raises(InputError, match="from 0, as pandas does"):
        read_instance("osrm.json", stops=frame.iloc[[1, 3]])
    assert read_instance("c.csv", stops=frame["name"][1:]).labels == tuple(NAMES[1:])


def test_names_for_a_matrix_may_come_as_json():
    point = {"type": "Point", "coordinates": [4.5, 52]}
    features = [{"properties": {"name": name}, "geometry": point} for name in NAMES]
    for document in (NAMES, {"type": "FeatureCollection", "features": features}):
        assert listed(json.dumps(document), "osrm.json").labels == tuple(NAMES)


def test_picks_from_a_network_are_told_how_to_pass_through_it():
    write("r.csv", "from,to,m\nDock,Hall,10\nHall,A,20\nHall,B,30\nB,C,5")
    assert "add --undirected --revisit" in " ".join(listed("Dock\nA\nC", "r.csv").notes)


def test_compare_finds_the_same_optimum_when_the_first_job_takes_time():
    write("s.csv", "Name,Processing time,Due\nYard,20,20\nOak,15,\nPine,5,55\nElm,5,")
    runs = cli_json("compare", "c.csv", "--stops", "s.csv", "-f", "mtz,circuit")
    # The first job's 20 minutes leave no time for Oak before Pine.
    assert {run["objective"] for run in runs} == {min(30 + 25 + 30 + 10, 30 + 10 + 30 + 35)}


POINTS = {"Name": ["a", "b"], "x": [0, 30], "y": [0, 40], "Service (min)": [0, 5]}


def test_from_points_keeps_service_times_and_warns_of_other_rules():
    timed = Instance.from_points(pd.DataFrame(POINTS)).with_rules(
        windows={"b": (0, 60)}, time_unit="minutes"
    )
    assert solve(timed, minimize="finish").objective == 50 + 5 + 50
    with pytest.warns(UserWarning, match="'Deadline'; read_instance"):
        Instance.from_points(pd.DataFrame(POINTS | {"Deadline": [None, 9]}))


def test_a_total_under_points_is_no_stop():
    rows = "name,x,y\na,1,2\nb,3,5\nc,4,1\nTotal,{},{}"
    assert read_instance(write("p.csv", rows.format(8, 8))).n == 3
    assert read_instance(write("p.csv", rows.format(2, 9))).n == 4


def test_a_missing_row_is_not_hidden_by_the_rules_beside_the_matrix():
    short = matrix(["latest", 99, 99, 99, 99]).rsplit("Elm", 1)[0]
    with pytest.raises(InputError, match="'Elm' is on one side only"):
        read_instance(write("m.csv", short))


NAMED = json.dumps({"labels": NAMES, "durations": MINUTES})


@pytest.mark.parametrize("content", [f"```json\n{NAMED}\n```\n", f"// today\n{NAMED}"])
def test_pasted_json_keeps_its_other_keys(content):
    assert read_instance(write("m", content)).labels == tuple(NAMES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NAMED[:-1] + ",}", "bad JSON"),
        (f"d = {{'num_vehicles': 2, 'm': {MINUTES}}}", "num_vehicles"),
    ],
)
def test_no_key_is_lost_around_a_pasted_matrix(content, message):
    with pytest.raises(InputError, match=message):
        read_instance(write("m", content))
