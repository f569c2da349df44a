"""A column gets its role on good evidence. One in doubt is refused, with advice that works."""

import re
import shlex

import pytest

from cpsat_atsp import InputError, read_instance
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role
from tests.formats.test_exports import INF, read
from tests.formats.test_other_files import workbook
from tests.formats.test_stated_rules import BINDING, FREE, MINUTES, NAMES, matrix, solved
from tests.support import cli, write

TABLE = [["", *NAMES], *([name, *row] for name, row in zip(NAMES, MINUTES, strict=True))]
LONG = "Minutes that the driver's crew spends at the door, unloading (min)"
HILLS = "A,46.2752,7.2563,85\nB,46.2803,7.4293,30\nC,46.3825,7.3076,57\nD,46.3643,7.1407,68\n"


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("Time to", Role.LATEST),
        ("Hard deadline", Role.DUE),
        ("Processing time (min)", Role.PROCESSING),
        ("Not before", Role.EARLIEST),
        ("TW max", Role.LATEST),
        ("Time at stop", Role.SERVICE),
        ("Service date", Role.DATE),
        ("Days late", None),
        ("Time to produce", None),
        ("Time to customer", None),
        ("Distance from depot", None),
        ("Start address", None),
        ("Open orders", None),
    ],
)
def test_a_small_word_beside_unknown_ones_is_no_evidence(heading, role):
    assert role_of(heading) == role


DOUBTS = {
    "a small word": (matrix(), "--windows", "Job,Time to produce\nOak,20\nElm,5"),
    "the only column left": (matrix(), "--windows", "Job,Wanted\nOak,200\nElm,45"),
    "three unknown": (matrix(), "--windows", "Kdnr,a,b,c\nOak,0,99,20\nElm,0,45,0"),
    "a long heading": (matrix(), "--stops", f'Name,"{LONG}"\nYard,0\nOak,20'),
    "a heading with a dash": (matrix(), "--windows", "Job,-x=y\nOak,200"),
    "clock times": (matrix(corner="min"), "--stops", "Name,Promised\nYard,\nOak,9:00"),
    "two starts": (matrix(), "--stops", "Name,Start,Release\nYard,0,0\nOak,5,6"),
    "two places": (matrix(), "--stops", "Job,Old,New\nj,Yard,Oak\nk,Elm,Pine"),
    "other stops": (matrix(), "--stops", "Job,Site,Waits for\nj,Yard,\nk,Elm,l\nl,Oak,"),
    "no deadline": (matrix(), "--windows", "stop,deadline\nOak,end of day\nElm,45"),
    "day numbers": (matrix(), "--stops", "Name,Due date\nYard,46402\nOak,46401.5"),
    "minus one": (matrix(), "--windows", "stop,due\nOak,-1\nElm,45"),
    "a third stop": (matrix(), "--precedences", "before,after,via\nElm,Oak,Pine"),
    "shuffled numbers": (str(MINUTES), "--stops", "id,name\n2,a\n1,b\n4,c\n3,d"),
    "other names": (matrix(), "--stops", "name\na\nb\nc\nd"),
    "two odd columns": (matrix(["stock", 4, 9, 2, 7], ["Long Beach", 1, 5, 5, 2]),),
    "spelt twice": (matrix(["note", *"abcd"]).replace("Oak", "Oak Long", 1),),
    "the other way round": (",Start,a,b\na,1,0,2\nb,5,3,0\nFinish,9,4,1",),
    "misspelt axes": ("Hill,Latitute,Longitute,Profit\n" + HILLS,),
    "degrees in one cell": ('name,Position\na,"52.1234, 4.5678"\nb,"52.2345, 4.6789"',),
    "hours beside points": (
        "x (km),y (km),Reachable\n0,0,8:00-9:00\n3,4,8:00-9:00",
        "--speed=60km/h",
    ),
    "two costs": ("from,to,toll fee,crew\na,b,1,7\nb,a,2,9",),
    "two lists": (
        workbook(c=TABLE, mon=[["Job", "Site"], ["j", "Oak"]], tue=[["Job", "Site"], ["k", "Elm"]]),
    ),
    "a sheet of drivers": (
        workbook(c=TABLE, crew=[["Who", "Lives"], ["Al", "Oak"], ["Bo", "Elm"]]),
    ),
}


@pytest.mark.parametrize("kind", DOUBTS)
def test_each_advice_works_when_pasted(kind):
    content, *options = DOUBTS[kind]
    if len(options) == 2:
        options[1] = write("t", options[1])
    refused = cli("solve", write("m", content), *options)
    offers = re.findall(r"^  .*? add (--.*)$", refused.err, re.MULTILINE)
    assert refused.status == 2 and offers, refused.err
    for offer in offers:
        done = cli("solve", "m", *options, *shlex.split(offer))
        assert done.status == 0 and "matched no" not in done.err, (offer, done.err)


def test_a_refusal_shows_some_values():
    done = solved(matrix(), "--windows", write("w", "Job,Time to produce\nOak,20\nElm,5"))
    assert "'Time to produce' (20, 5)" in done.err


def test_column_overrides_every_guess():
    rows = write("w", "stop,earliest,Wanted\nOak,20,\nElm,,45")
    roles = "--column", "earliest=service", "--column", "wanted=latest"
    assert solved(matrix(), "--windows", rows, *roles).result["objective"] == BINDING
    beside = matrix(["a", "", "", "", 45], ["b", 0, 20, 0, 0])
    done = solved(beside, "--column", "a=latest", "--column", "b=service")
    assert done.result["objective"] == BINDING and "'a' is latest (by --column)" in done.err
    in_json = {"matrix": MINUTES, "a": [None, None, None, 45], "b": [0, 20, 0, 0]}
    assert solved(in_json).result["objective"] == FREE
    assert solved(in_json, "--column=a=latest", "--column=b=service").result["objective"] == BINDING
    arcs = read("from,to,p,q\na,b,1,7\nb,a,2,9", columns={"to": "from", "from": "to", "q": "cost"})
    assert (arcs.labels, arcs.costs[0, 1]) == (("b", "a"), 7)
    points = read("1,0,0,9\n2,3,4,8", columns={"column 2": "x", "column 3": "y"})
    assert points.costs[0, 1] == 5


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"nowhere": "due"}, "no table has a column 'nowhere'"),
        ({"Oak": "soon"}, "'soon' is no role"),
    ],
)
def test_a_column_option_that_does_nothing_is_an_error(columns, message):
    with pytest.raises(InputError, match=message):
        read(matrix(), columns=columns)


@pytest.mark.parametrize("name", ["Long Beach", "X Ray", "Service Centre", "Weight Room", "Load"])
def test_a_stop_is_never_dropped_because_of_its_name(name):
    content = matrix(["note", *"abcd"]).replace("Oak", f"{name}s", 1).replace("Oak", name)
    with pytest.raises(InputError, match="--by-position"):
        read(content)
    assert read(content, by_position=True).labels[1] == name


@pytest.mark.parametrize(
    ("top", "is_transposed"),
    [
        ("To/From,a,b\n", True),
        ("From/To,a,b\n", False),
        ("To → From ↓,a,b\n", False),
        ("From → / To ↓,a,b\n", True),
        (",From,\n,a,b\n", True),
        (",Van,\n,a,b\n", False),
        (",To,\nFrom,a,b\n", False),
    ],
)
def test_a_corner_or_a_banner_says_which_way_round_a_matrix_is(top, is_transposed):
    content = top + "a,0,1\nb,2,0"
    assert read(content).costs[0].tolist() == [INF, 2 if is_transposed else 1]
    assert read(content, transpose=True).costs[0, 1] == 2


def test_x_and_y_that_look_like_degrees_get_a_note_whose_advice_works():
    content = "Name,X,Y\na,4.5001,52.0001\nb,4.5001,53.0001"
    assert "--column X=lon --column Y=lat" in " ".join(read(content).notes)
    globe = read(content, columns={"X": "lon", "Y": "lat"})
    assert globe.costs[0, 1] == pytest.approx(111.195, abs=0.001)


def test_windows_that_overlap_are_no_alternatives():
    done = solved(matrix(), "--windows", write("w", "Elm,0,45\nElm,0,500"))
    assert done.status == 2 and "'Elm' has two windows that overlap" in done.err


def test_every_answer_says_how_the_input_was_read():
    assert "read 4 stops; the costs are a matrix, with no unit" in solved(matrix()).err
    assert read_instance("m").notes == ()
