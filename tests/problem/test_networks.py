import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from cpsat_atsp import InputError, read_instance, solve
from cpsat_atsp.problem import networks
from tests.support import brute_force, cli, cli_json, path_cost, write, write_matrix

STAR = "from,to,km\nHub,A,1\nHub,B,2\nHub,C,0.1\n"
TOWNS = "name,lat,lon\nA,59.4,17.7\nB,59.1,17.2\nC,59.8,17.9\nD,59.2,18\n"


@pytest.mark.parametrize("seed", range(25))
def test_a_walk_is_the_cheapest_and_keeps_to_the_arcs(seed):
    random = np.random.RandomState(seed)
    matrix = np.where(random.rand(6, 6) < 0.55, None, random.randint(0, 9, (6, 6))).tolist()
    graph = nx.empty_graph(6, nx.DiGraph)
    graph.add_weighted_edges_from(
        (i, j, c)
        for i, row in enumerate(matrix)
        for j, c in enumerate(row)
        if c is not None and i != j
    )
    optimum = brute_force(nx.floyd_warshall_numpy(graph).tolist())
    result = solve(read_instance(write("m", json.dumps(matrix)), revisit=True), workers=1)
    if optimum == math.inf:
        assert (result.status, result.walk) == ("infeasible", None)
    else:
        assert result.objective == optimum == path_cost(matrix, result.walk)
        assert (result.walk[0], result.walk[-1], set(result.walk)) == (0, 0, set(range(6)))


def test_the_stops_passed_are_shown():
    options = write("m.csv", STAR), "--undirected", "--revisit"
    run = cli_json("solve", *options, "--tour-out", "t.csv")
    assert (run["objective"], run["tolerance"], run["walk"][::2]) == (6.2, 0, [1] * 4)
    assert Path("t.csv").read_text().count(",Hub\n") == 2
    assert "via" in cli("solve", *options).out
    assert cli_json("compare", *options, "-f", "mtz")[0]["walk"][::2] == [1] * 4


@pytest.mark.parametrize(
    ("arcs", "options", "offered"),
    [
        (STAR, "", ["--undirected", "--revisit"]),
        (STAR, "--undirected", ["--revisit"]),
        ("from,to,km\nA,B,1\nB,C,2\nC,D,3\nA,D,4\n", "", ["--undirected"]),
        ("from,to,km\nA,B,1\nB,A,2\nC,D,3\nD,C,4\n", "", []),
        ("from,to,km\nA,B,1\nB,C,1\nC,B,1\nB,D,1\n", "--open", ["--revisit"]),
    ],
)
def test_an_infeasible_answer_offers_what_would_help(arcs, options, offered):
    err = cli("solve", write("m.csv", arcs), *options.split()).err
    assert [flag for flag in ("--undirected", "--revisit") if flag in err] == offered
    assert cli("solve", "m.csv", *options.split(), *offered).status == (0 if offered else 1)


def test_what_revisit_refuses(monkeypatch):
    with pytest.raises(InputError, match=r"negative cost from 1 to 2.*--missing"):
        read_instance(write_matrix("m", [[0, -1], [2, 0]]), revisit=True)
    monkeypatch.setattr(networks, "MAX_PATH_WORK", 10)
    with pytest.raises(InputError, match="past the limit"):
        read_instance(write("m", STAR), revisit=True)


def test_a_route_on_points_is_drawn_and_saved_as_geojson():
    run = cli_json("solve", write("m.csv", TOWNS), "--plot", "r.png", "--tour-out", "r.geojson")
    assert Path("r.png").read_bytes()[1:4] == b"PNG"
    line, *stops = json.loads(Path("r.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"][::4] == [[17.7, 59.4]] * 2
    assert [stop["properties"]["stop"] for stop in stops] == run["labels"]
    assert cli_json("solve", "m.csv", "--hint", "r.geojson")["hint_objective"] == run["objective"]


@pytest.mark.parametrize("option", ["--plot=r.png", "--tour-out=r.geojson"])
def test_without_points_that_is_refused_before_solving(option):
    done = cli("solve", write("m.csv", STAR), option)
    assert (done.status, done.out, "needs coordinates" in done.err) == (2, "", True)
