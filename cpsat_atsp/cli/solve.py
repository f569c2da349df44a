"""`solve`."""

from argparse import Namespace

from rich.text import Text

from cpsat_atsp.cli.handover import check_outputs, hand_over
from cpsat_atsp.cli.inputs import (
    LP_IN_REDUCTION,
    chosen_hint,
    chosen_route,
    one_instance,
    solver_options,
)
from cpsat_atsp.cli.options.routes import route_options
from cpsat_atsp.cli.output import Output
from cpsat_atsp.formats.itinerary.rounding import bound_figure, figure
from cpsat_atsp.problem.resources import usable_cores
from cpsat_atsp.reports.table import ABSENT, percent
from cpsat_atsp.runs import interrupts
from cpsat_atsp.runs.result import Progress


def main(options: Namespace, output: Output) -> int:
    route = chosen_route(one_instance(options, output), options, output)
    check_outputs(options, output, route)
    hint = chosen_hint(route, options, output)

    # Only now, so that bad input is refused without waiting for the solver to load.
    from cpsat_atsp.formulations.lookup import resolve
    from cpsat_atsp.strategies.advice import advice_on
    from cpsat_atsp.strategies.best_tour import solve

    formulation = resolve(options.formulation)
    if options.reduce is None and not formulation.built_in:
        output.note("the reduction is off, since it could overrule your rows; --reduce turns it on")
    elif options.reduce is not False and options.solver == "cp-sat-no-lp":
        output.note(LP_IN_REDUCTION)
    if (options.workers or 0) > usable_cores():
        output.warn(f"{options.workers} workers oversubscribe the {usable_cores()} usable cores")
    with interrupts.deferred():  # until the route is in the user's hands
        with output.live(not options.log) as display:
            result = solve(
                route.instance,
                formulation,
                solver=options.solver,
                workers=options.workers,
                reduce=options.reduce,
                hint=hint,
                certificate=options.certificate,
                callback=(lambda now: display.update(_status_line(now))) if display else None,
                **route_options(options),
                minimize=options.minimize,
                **solver_options(options),
            )
        status = hand_over(result, route, options, output)
        was_signalled = interrupts.is_pending()
    # Advice on a problem with no tour takes trial runs, which nobody who pressed Ctrl-C wants.
    if (result.tour or not was_signalled) and (advice := advice_on(result, route)):
        output.note(advice)
    if result.interrupted:
        output.note("interrupted" + ("; this is the best so far" if result.tour else ""))
    elif options.gap and result.gap and result.gap <= options.gap:
        output.note(f"stopped without a proof, since --gap allows a gap of {percent(options.gap)}")
    return status


def _status_line(now: Progress) -> Text:
    tour = ABSENT if now.objective is None else figure(now.objective)
    bound = ABSENT if now.bound is None else bound_figure(now.bound)
    figures = f"tour {tour}  bound {bound}  gap {percent(now.gap)}"
    waiting = ("  compiling" * now.compiling, "yellow")
    return Text.assemble((f"{now.stage:<14}", "bold"), f"{figures}  {now.seconds:.1f} s", waiting)
