"""The Python interface of release f64f573. Add to these tests, and never change one."""

import inspect
from pathlib import Path

import pytest

import cpsat_atsp
from cpsat_atsp import (
    InputError,
    Instance,
    Progress,
    Result,
    TourModel,
    Verdict,
    build_model,
    check,
    compare,
    export,
    generate,
    lp_bound,
    read_instance,
    read_results,
    rows,
    solve,
)

NAMED = Path(__file__).with_name("named.csv")
BEST, COST = ["Depot", "Mill", "Quay", "Hof"], 11.5
SEARCH = "solver='cp-sat' time_limit=None deterministic_limit=None workers=None seed=0 "
SEARCH += "params=None log=False"
# The positional parameters in their order, then the keywords, each with its default.
SIGNATURES = {
    solve: (
        "instance formulation='circuit'",
        f"{SEARCH} reduce=None start=None end=None open=False any_start=False hint=None "
        "callback=None",
    ),
    compare: (
        "instances='demo' formulations=('mtz','mtz-en','mtz-en-minus','dl','circuit')",
        f"{SEARCH} jobs=None seeds=1 reduce=False memory_limit_mb=None out=None",
    ),
    read_instance: (
        "source",
        "layout=None names=None decimal=None key=None sheet=None encoding=None "
        "by_position=False directed=False",
    ),
    generate: ("kind nodes", "seed=0 scale=1000"),
    read_results: ("path", ""),
    lp_bound: ("instance formulation", ""),
    build_model: ("instance formulation='circuit'", ""),
    check: ("formulation max_nodes=7", ""),
    export: ("instance formulation path", ""),
    Instance.from_matrix: ("matrix", "name='matrix' labels=None by_position=False"),
    Instance.tour_cost: ("self tour", "open=False"),
    Progress: ("stage seconds objective bound", ""),
    Result.to_dict: ("self", "full=False"),
    TourModel: ("instance formulation", "arcs=None cp=None named=False"),
    TourModel.solve: ("self", f"{SEARCH} callback=None"),
    TourModel.nodes: ("self", "depot=True"),
    TourModel.arcs: ("self", "depot=True"),
    TourModel.pairs: ("self", "depot=True"),
    TourModel.heads: ("self i", ""),
    TourModel.tails: ("self j", ""),
    TourModel.add: ("self row name nodes", ""),
    TourModel.new_continuous_var: ("self lower upper name", ""),
    rows.formulation: ("model name", ""),
    rows.positions: ("model depot=1", ""),
    rows.no_subtour: ("model nodes", ""),
}
ROWS = """circuit degrees first_stop formulation last_stop lifted_order lifted_position_bounds
    no_subtour no_two_cycles position_products positions single_commodity_flow subtours_on_demand
    successor_enforces_next successor_is_later successor_is_next"""


def test_the_exported_names():
    names = """InputError Instance Progress Result TourModel Verdict __version__ build_model check
        compare export generate lp_bound read_instance read_results solve"""
    assert set(names.split()) <= set(cpsat_atsp.__all__) & set(dir(cpsat_atsp))
    assert set(ROWS.split()) <= set(rows.__all__)
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_parameters_and_defaults(function):
    parameters = inspect.signature(function).parameters.values()
    shown = [
        each.name + ("" if each.default is each.empty else f"={each.default!r}".replace(" ", ""))
        for each in parameters
    ]
    positional, keywords = (part.split() for part in SIGNATURES[function])
    assert shown[: len(positional)] == positional
    assert set(keywords) <= set(shown)
    assert all("=" in each for each in shown[len(positional) :])


def test_an_instances_attributes():
    instance = read_instance(NAMED)
    assert (instance.name, instance.n, instance.arcs) == ("named", 4, 11)
    assert (instance.labels, instance.decimals, instance.tolerance) == (tuple(BEST), 1, 0)
    assert (instance.costs[0, 1], instance.weights[0, 1], instance.allowed[2, 1]) == (4.5, 45, 0)
    assert (instance.unrounded, len(instance.notes)) == (None, 1)
    assert instance.checksum == read_results(NAMED.with_name("version1.jsonl"))[0].checksum
    assert (instance.tour_cost(range(4)), instance.tour_cost(range(4), open=True)) == (COST, 8.5)


@pytest.mark.parametrize(
    ("kind", "cost"), {"uniform": 2061, "crane": 2527, "flowshop": 1092, "streets": 2433}.items()
)
def test_a_seed_gives_the_same_instance_as_ever(kind, cost):
    assert generate(kind, 9, seed=3, scale=500).tour_cost(range(9)) == cost


def test_solve_with_every_option():
    seen = []
    result = solve(
        NAMED,
        "dl",
        solver="cp-sat-no-lp",
        time_limit=30,
        deterministic_limit=10,
        workers=1,
        seed=4,
        reduce=False,
        params={"cut_level": 0},
        log=False,
        start="Depot",
        end=3,
        open=True,
        any_start=False,
        hint=[0, 1, 2, 3],
        callback=seen.append,
    )
    assert isinstance(result, Result)
    assert (result.proven, result.labels, result.tour) == (True, BEST, [0, 1, 2, 3])
    assert (result.objective, result.hint_objective, result.open) == (8.5, 8.5, True)
    assert all(hasattr(result, key) for key in result.to_dict(full=True))
    assert isinstance(seen[-1], Progress)
    assert (seen[-1].objective, seen[-1].bound, seen[-1].gap) == (8.5, 8.5, 0)
    assert seen[-1].stage == "search" and seen[-1].seconds > 0


def own(model):
    assert isinstance(model, TourModel)
    assert (model.n, model.x[0, 0]) == (model.instance.n, 0)
    assert set(model.arcs(depot=False)) <= set(model.pairs()) >= set(model.x)
    assert all(i in model.tails(j) for i in model.nodes() for j in model.heads(i))
    rows.formulation(model, "mtz")
    spare = model.new_continuous_var(0, model.n, "spare")
    model.add(spare >= model.u[1], "own", 1)
    model.cp.add(spare >= 1)


def test_a_function_is_a_formulation_everywhere():
    instance = read_instance(NAMED)
    (run,) = compare(instance, own, solver=["highs"], jobs=1, memory_limit_mb=4000, out="r.jsonl")
    assert read_results("r.jsonl") == [run]
    assert run.objective == solve(instance, own).objective == COST >= lp_bound(instance, own)
    assert build_model(instance, own).solve(time_limit=30).objective == COST
    export(instance, own, "m.lp")
    assert "own_2" in Path("m.lp").read_text()
    verdict = check(own, max_nodes=4)
    assert isinstance(verdict, Verdict)
    assert (verdict.valid, verdict.nodes, verdict.tours_checked) == (True, 4, 8)
    assert (verdict.tour, verdict.rows, verdict.subtours) == (None, [], None)
    assert verdict.to_dict()["formulation"] == verdict.formulation == "own"


@pytest.mark.parametrize(
    "names",
    [
        "circuit",
        "degrees single_commodity_flow",
        "degrees no_two_cycles subtours_on_demand",
        "degrees positions first_stop last_stop successor_is_later successor_is_next",
        "degrees positions lifted_order lifted_position_bounds position_products",
        "degrees positions successor_enforces_next",
    ],
)
def test_the_rows_on_a_bare_model(names):
    model = TourModel(read_instance(NAMED), "bare")
    rows.no_subtour(model, [0, 1])
    for name in names.split():
        getattr(rows, name)(model)
    result = model.solve(workers=1)
    assert (result.formulation, result.status, result.objective) == ("bare", "optimal", COST)
