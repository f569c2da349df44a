import subprocess
import sys
from datetime import timedelta

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import coo_matrix, csr_array

from cpsat_atsp import InputError, Instance
from tests.formats.test_exports import ARCS, COSTS, FRAME, INF, NAMES, assert_is_the_matrix

COLUMNS = {name: COSTS[:, k] for k, name in enumerate(NAMES)}
LISTED = pd.DataFrame(ARCS, columns=["from", "to", "km"])


@pytest.mark.parametrize(
    ("matrix", "scale", "names"),
    [
        (FRAME.to_dict("index"), 1, NAMES),
        (pl.DataFrame(COLUMNS), 1, NAMES),
        (pl.DataFrame({"stop": NAMES, **dict(reversed(COLUMNS.items()))}), 1, NAMES),
        (pl.DataFrame(COSTS), 1, None),
        (FRAME.map(lambda c: pd.Timedelta(minutes=c)), 60, NAMES),
        (COSTS.astype("timedelta64[h]"), 3600, None),
        ([[timedelta(minutes=c) for c in row] for row in COSTS.tolist()], 60, None),
        (csr_array(COSTS), 1, None),
    ],
    ids=range(8),
)
def test_from_matrix(matrix, scale, names):
    instance = Instance.from_matrix(matrix)
    assert_is_the_matrix(instance, scale, names)
    assert (instance.labels is None, bool(instance.notes)) == (names is None, scale > 1)


def test_a_sparse_matrix_has_the_arcs_that_it_stores():
    sparse = coo_matrix(([0, 5], ([0, 1], [1, 2])), (3, 3))
    assert Instance.from_matrix(sparse).costs.tolist() == [[INF, 0, INF], [INF, INF, 5], [INF] * 3]
    with pytest.raises(InputError, match="limit"):
        Instance.from_matrix(csr_array((10**6, 10**6)))


@pytest.mark.parametrize(
    "arcs",
    [
        ARCS,
        iter(ARCS),
        {(a, b): c for a, b, c in ARCS},
        LISTED.reset_index()[["km", "to", "index", "from"]],
        pl.DataFrame(ARCS, schema=["p", "q", "r"], orient="row"),
        nx.from_pandas_adjacency(FRAME, nx.DiGraph),
    ],
    ids=range(6),
)
def test_from_arcs(arcs):
    assert_is_the_matrix(Instance.from_arcs(arcs))


def test_an_undirected_graph_goes_both_ways_and_numbers_are_rows():
    instance = Instance.from_arcs(nx.Graph([(1, 0, {"km": 2})]), key="km")
    assert (instance.labels, instance.costs.tolist()) == (None, [[INF, 2], [2, INF]])


def test_from_points():
    assert Instance.from_points([(0, 0), (1, 1)]).costs[0, 1] == 2**0.5
    frame = pd.DataFrame({"lon": [0, 90], "lat": [0, 60], "name": ["a", "b"]})
    for points in (frame, {"a": (0, 0), "b": (60, 90)}):
        instance = Instance.from_points(points, geographic=True)
        assert instance.labels == ("a", "b")
        assert instance.costs[0, 1] == pytest.approx(6371.0088 * np.pi / 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance.from_arcs([("a", "b", 1), ("a", "b", 2)]), "two costs"),
        (lambda: Instance.from_arcs([("a", "b")]), "arc 1"),
        (lambda: Instance.from_arcs([("a", "b", "far")]), "'far' is not a number"),
        (lambda: Instance.from_arcs(LISTED.assign(minutes=3)), "key="),
        (lambda: Instance.from_arcs(nx.path_graph(3)), "no 'weight'"),
        (lambda: Instance.from_points([(95, 0), (0, 0)], geographic=True), "point 1: its latitude"),
        (lambda: Instance.from_points([1, 2, 3]), "two or three numbers"),
        (lambda: Instance.from_points(np.zeros((10**5, 2))), "limit"),
        (lambda: Instance.from_matrix([[0, timedelta(1)], [5, 0]]), "row 2, column 1"),
    ],
)
def test_faults(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_no_other_library_is_imported():
    code = """import sys; from cpsat_atsp import Instance
Instance.from_arcs([(0, 1, 2)]), Instance.from_matrix({0: {1: 2}}), Instance.from_points([(0, 1)])
assert not {"pandas", "polars", "networkx", "scipy"} & set(sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
