"""Print a route, and write it to the files that were asked for. `solve` and `evaluate` share it."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from cpsat_atsp.cli.delivery import Delivery
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.overwriting import refuse_overwriting
from cpsat_atsp.cli.status import DONE, FAILED, INTERRUPTED
from cpsat_atsp.formats.drafts import check_writable, replacing
from cpsat_atsp.formats.itinerary.files import check_tour_file, write_tour
from cpsat_atsp.formats.itinerary.rows import Itinerary, itinerary_of
from cpsat_atsp.formats.itinerary.summary import figures_of
from cpsat_atsp.problem.errors import InputError, require_extra
from cpsat_atsp.problem.inputs.labels import some_of
from cpsat_atsp.problem.overnight import overnight_note
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.stop_lists import lack_of_points
from cpsat_atsp.reports.tour import stats_table, tour_tables
from cpsat_atsp.runs.result import Result

_WRITTEN = ("tour_out", "plot", "map", "certificate")


def check_outputs(options: Namespace, output: Output, route: Route) -> None:
    """Refuse, before the work, any output that couldn't be made after it."""
    instance = route.instance
    refuse_overwriting(options, output, [instance], *(name for name in _WRITTEN if name in options))
    if options.tour_out:
        check_tour_file(options.tour_out, instance)
    has_points = instance.extras.points is not None
    if options.plot:
        _check_picture(options.plot, "--plot")
        if not (has_points or route.hours):
            raise InputError(
                f"--plot needs coordinates or time windows, and {instance.name} has none"
            )
    if options.map:
        _check_picture(options.map, "--map")
        if not has_points:
            raise InputError(f"--map needs coordinates, and {lack_of_points(instance)}")


def hand_over(result: Result, route: Route, options: Namespace, output: Output) -> int:
    """Write the result wherever it was asked for, and give the exit status."""
    record, delivery = result.to_dict(), Delivery(output)
    itinerary = result.itinerary or itinerary_of(route, record)

    def show() -> None:
        tables = tour_tables(route, result, itinerary)
        if getattr(options, "stats", False):
            tables.append(stats_table(result))
        output.show(tables, record, [record])

    # The file comes first, since standard output may wait for its reader for ever.
    is_saved = False
    if options.tour_out and result.tour:
        save = partial(write_tour, options.tour_out, route.instance, record, itinerary)
        is_saved = delivery.attempt("the tour's file", save)
    is_shown = delivery.attempt("standard output", show)
    if result.tour and not (is_saved or is_shown):
        stops = " > ".join(visit["stop"] for visit in itinerary.visits[: len(result.tour)])
        goal = (f", with a {each.name} of {each.text}" for each in figures_of(record, itinerary))
        output.note(f"the route{next(goal, '')}: {stops}")
    _explain(result, output, delivery)
    if result.tour and result.schedule and (note := overnight_note(route, result.tour)):
        output.note(note)
    garbled: set[str] = set()

    def draw(path: Path, is_map: bool) -> None:
        garbled.update(_draw(path, route, result, itinerary, is_map))

    if options.plot and result.tour:
        if result.schedule or route.instance.extras.points:
            delivery.attempt("the plot", partial(draw, options.plot, is_map=not result.schedule))
        else:
            delivery.fail("the plot wasn't written: a route over a forbidden arc has no times")
    if options.map and result.tour:
        delivery.attempt("the map", partial(draw, options.map, is_map=True))
    if garbled:
        output.note(
            f"no installed font has all the letters of {some_of(sorted(garbled))}, so they are "
            "drawn as boxes; install one that has, such as Noto Sans CJK, and delete "
            "matplotlib's cache"
        )
    if result.interrupted:
        return INTERRUPTED
    return delivery.status(DONE if result.tour and not result.violations else FAILED)


def _explain(result: Result, output: Output, delivery: Delivery) -> None:
    """Say on standard error what kept the run from doing all that was asked."""
    if result.status == "infeasible":
        cause = result.message or "the search ruled every one out"
        output.note(f"{result.instance} has no tour: {cause}")
    elif result.status == "error" or _lacks_its_certificate(result):
        delivery.fail(f"{result.instance}: {result.message}")
    elif result.message:
        output.warn(f"{result.instance}: {result.message}")
    if result.compiling:
        output.note(
            "the inner loops were being compiled while the clock ran. That happens once where "
            "there is a cache to keep them in, and the next run gets further in the same time"
        )


def _lacks_its_certificate(result: Result) -> bool:
    if not result.message:
        return False
    from cpsat_atsp.strategies.certificates import NOT_WRITTEN  # which loads the solver

    return NOT_WRITTEN in result.message


def _check_picture(path: Path, flag: str) -> None:
    require_extra("matplotlib", "plot", flag)
    check_writable(path)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name must end in .png, .svg or .pdf")


def _draw(
    path: Path, route: Route, result: Result, itinerary: Itinerary, is_map: bool
) -> list[str]:
    """Write a picture. Gives the names that have letters which no font has."""
    from cpsat_atsp.reports.plots.fonts import fonts_for
    from cpsat_atsp.reports.plots.route import route_figure
    from cpsat_atsp.reports.plots.style import rendered
    from cpsat_atsp.reports.plots.timeline import timeline_figure

    stops = [record["stop"] for record in itinerary.visits + itinerary.skipped]
    names = [result.instance, *stops, *(() if is_map else itinerary.places)]
    fonts = fonts_for(names)
    with fonts.in_use():
        figure = (route_figure if is_map else timeline_figure)(route, result, itinerary)
        picture = rendered(figure, path.suffix[1:].lower())
    with replacing(path) as draft:
        draft.write_bytes(picture)
    return [name for name in names if fonts.missing.intersection(name)]
