"""`evaluate`."""

from argparse import Namespace

from cpsat_atsp.cli.handover import check_outputs, hand_over
from cpsat_atsp.cli.inputs import chosen_route, one_instance
from cpsat_atsp.cli.output import Output
from cpsat_atsp.formats.tour_files import read_tour
from cpsat_atsp.problem.errors import blaming
from cpsat_atsp.strategies.evaluation import as_taken, evaluated, order_of


def main(options: Namespace, output: Output) -> int:
    route = chosen_route(one_instance(options, output), options, output)
    check_outputs(options, output, route)
    stops = read_tour(options.route, route.instance)
    with blaming(options.route):
        nodes = order_of(route, stops, lambda text: output.note(f"{options.route}: {text}"))
    return hand_over(evaluated(route, nodes), as_taken(route, nodes), options, output)
