import numpy as np
import pytest

from cpsat_atsp import InputError, read_instance
from cpsat_atsp.formats.tour_files import read_tour
from cpsat_atsp.library import catalogue
from tests.support import random_matrix, reference, write

N = 5
SYMMETRIC = np.add(random_matrix(N), np.transpose(random_matrix(N)))


def explicit(weights, layout="FULL_MATRIX", n=N, extra=""):
    return (
        f"NAME: t\nTYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}\n{extra}EOF\n"
    )


@pytest.mark.parametrize("side", ["UPPER", "LOWER"])
@pytest.mark.parametrize("diagonal", ["_DIAG", ""])
@pytest.mark.parametrize("order", ["ROW", "COL"])
def test_every_triangular_layout(side, diagonal, order):
    cells = [(a, b) if order == "ROW" else (b, a) for a in range(N) for b in range(N)]
    kept = [
        (i, j) for i, j in cells if (i < j if side == "UPPER" else i > j) or (diagonal and i == j)
    ]
    weights = "\n".join(str(SYMMETRIC[cell]) for cell in kept)
    instance = read_instance(write("t.tsp", explicit(weights, f"{side}{diagonal}_{order}")))
    assert np.array_equal(instance.costs, np.where(np.eye(N), np.inf, SYMMETRIC))


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # 2.5, which Python would round down
        ("EUC_3D", "2 3 6", 7),
        ("MAN_2D", "1.2 -1.3", 3),
        ("MAN_3D", "1 2 -3.4", 6),
        ("MAX_2D", "-4.5 2", 5),
        ("MAX_3D", "1 2 3.4", 3),
        ("CEIL_2D", "3 4.01", 6),
        ("ATT", "30 40", 16),
        ("GEO", "0 1.30", 167),  # a degree and a half of the equator
    ],
)
def test_every_distance(kind, point, distance):
    origin = " 0" * len(point.split())
    text = f"DIMENSION : 2\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n2 {point}\n1{origin}\n"
    assert read_instance(write("t.tsp", text)).tour_cost([0, 1]) == 2 * distance


def test_display_data_remarks_and_loose_spelling():
    text = (
        "name : x\ntype : atsp (by hand)\nSOURCE: lab\ndimension 2\n"
        "EDGE_WEIGHT_SECTION : 1e+007\n3\n"
        "  4 1e+007 DISPLAY_DATA_SECTION\n1 0 0\n2 5 5"
    )
    assert read_instance(write("no-extension", text)).tour_cost([0, 1]) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (explicit("0 1 2", n=2), "expected 4, found 3"),
        (explicit("0 1 2 0 5", n=2), "too many.*expected 4, found 5"),
        (explicit("0 1\n2O 0", n=2), "line 8: '2O' is not a number"),
        (explicit("0 1 1e999 0", n=2), "overflow"),
        (explicit("0 1 2 0", n=2, extra="FIXED_EDGES_SECTION\n1 3\n-1\n"), "FIXED_EDGES_SECTION"),
        (explicit("0", n=10**9), "past the limit"),
        (explicit("0", n="many"), "DIMENSION must be"),
        (explicit("0").replace("TSP", "CVRP"), "TYPE 'CVRP'"),
        (explicit("0").replace("EXPLICIT", "XRAY1"), "'XRAY1'"),
        (
            "DIMENSION: 2\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\n1 1 1",
            "each of the nodes",
        ),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=f"bad.atsp: .*{message}"):
        read_instance(write("bad.atsp", text))


@pytest.mark.parametrize(
    ("name", "cost"),
    {"pcb442": 221440, "gr666": 423710, "att532": 309636, "dsj1000": 557634042}.items(),
)
def test_tsplibs_own_checks_of_the_distances(data, name, cost):
    instance = read_instance(data / f"tsplib/tsp/{name}.tsp")
    assert instance.tour_cost(range(instance.n)) == cost


def test_published_tours_cost_their_published_optima(data):
    optima = {row["file"]: int(row["optimum"]) for row in reference("optima.csv")}
    tours = sorted(data.glob("tsplib/tsp/*.opt.tour"))
    assert tours
    for path in tours:
        name = f"tsplib/tsp/{path.name.removesuffix('.opt.tour')}.tsp"
        instance = read_instance(data / name)
        assert instance.tour_cost(read_tour(path, instance)) == optima[name]


def test_the_catalogue_matches_tsplib(data):
    optima = {row["file"]: int(row["optimum"]) for row in reference("optima.csv")}
    assert len(catalogue.tsplib()) == 19
    for name, entry in catalogue.tsplib().items():
        instance = read_instance(name)
        expected = instance.n, instance.checksum, optima[f"tsplib/atsp/{name}.atsp"]
        assert (entry.nodes, entry.checksum, entry.optimum) == expected
