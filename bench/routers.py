"""PyVRP and OR-Tools routing on one route. Our checker values their tours, as it does ours."""

import numpy as np

from cpsat_atsp import InputError, Instance
from cpsat_atsp.problem.checker import check_rules
from cpsat_atsp.problem.objectives import value_of, weighted


def pyvrp_value(instance: Instance, goal: str, seconds: float) -> float | None:
    """It takes precedences as shipments, so no stop may be in two of them."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    rules, table = instance.rules, instance.timetable
    zeros, endless = np.zeros(instance.n, int), np.full(instance.n, 2**40)
    times = (table.earliest, table.latest, table.service) if table else (zeros, endless, zeros)
    timing = np.transpose(times).tolist()
    alone = sorted(set(range(1, instance.n)) - rules.named_stops)
    clients = [
        pyvrp.Client(
            k,
            **dict(zip(("tw_early", "tw_late", "service_duration"), timing[k], strict=True)),
            prize=round(rules.penalties.get(k, 0) * 10**instance.decimals),
            required=k not in rules.penalties,
        )
        for k in alone
    ]
    vehicle = pyvrp.VehicleType(
        tw_early=timing[0][0],
        tw_late=timing[0][1],
        start_late=timing[0][goal != "finish"],
        unit_distance_cost=int(goal == "cost"),
        unit_duration_cost=int(goal != "cost"),
    )
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(instance.n)],
        clients,
        [pyvrp.Depot(0)],
        [vehicle],
        [instance.weights],
        [table.travel if table else 0 * instance.weights],
        shipments=[pyvrp.Shipment(a, b, *timing[a], *timing[b]) for a, b in rules.before],
    )
    best, tour = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False).best, [0]
    for visit in (visit for route in best.routes() for visit in route if not visit.is_depot()):
        tour.append(
            alone[visit.idx] if visit.is_client() else rules.before[visit.idx][visit.is_delivery()]
        )
    try:
        instance.tour_cost(tour)
        check_rules(instance, tour)
    except InputError:
        return None
    return value_of(weighted(instance, goal), tour)[1]


def or_tools_value(problem: Instance, seconds: float) -> float | None:
    """Guided local search on a tour problem, with a soft upper bound for each late penalty."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    table = problem.timetable
    manager = pywrapcp.RoutingIndexManager(problem.n, 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(problem.weights.tolist()))
    origin, legs = int(table.earliest[0]), model.RegisterTransitMatrix(table.legs.tolist())
    model.AddDimension(legs, table.span, table.span, True, "time")
    clock = model.GetDimensionOrDie("time")
    for node in range(problem.n):
        index = manager.NodeToIndex(node) if node else model.End(0)
        opens, closes = int(table.earliest[node]) - origin, int(table.latest[node]) - origin
        clock.CumulVar(index).SetRange(opens, closes)
        if weight := int(table.late_weights[node]):
            clock.SetCumulVarSoftUpperBound(index, int(table.due[node]) - origin, weight)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.local_search_metaheuristic = guided
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    if (solution := model.SolveWithParameters(parameters)) is None:
        return None
    tour, index = [], model.Start(0)
    while not model.IsEnd(index):
        tour.append(manager.IndexToNode(index))
        index = solution.Value(model.NextVar(index))
    check_rules(problem, tour)
    return value_of(problem, tour)[1]
