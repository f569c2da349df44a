"""`instances list`, `fetch` and `generate`."""

from argparse import Namespace
from typing import Any

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from cpsat_atsp.cli import DONE, FAILED
from cpsat_atsp.cli.output import Output
from cpsat_atsp.errors import InputError, counted, quoted
from cpsat_atsp.files import replacing
from cpsat_atsp.formats.tsplib import write_tsplib
from cpsat_atsp.library import catalogue
from cpsat_atsp.library.fetching import ADDRESSES, DownloadError, Fetcher, addresses_under
from cpsat_atsp.library.generators import generate
from cpsat_atsp.library.lookup import cache_folder, locate, read_instance
from cpsat_atsp.reports.table import Table, cost


def main(options: Namespace, output: Output) -> int:
    return {"list": _list, "fetch": _fetch, "generate": _generate}[options.action](options, output)


def _list(options: Namespace, output: Output) -> int:
    sets = catalogue.sets()
    records: list[dict[str, Any]] = []
    for name in [*sets["demo"], *sets["tsplib"]]:
        entry, path = catalogue.tsplib().get(name), locate(name)
        records.append(
            {
                "name": name,
                "nodes": entry.nodes if entry else read_instance(catalogue.DEMO / f"{name}.atsp").n,
                "optimum": entry and entry.optimum,
                "sets": [each for each, names in sets.items() if name in names],
                "credit": entry.credit if entry else "generated",
                "path": path and str(path),
            }
        )
    rows = [
        [
            r["name"],
            str(r["nodes"]),
            cost(r["optimum"]),
            ", ".join(r["sets"]),
            "yes" if r["path"] else "no",
            r["credit"],
        ]
        for r in records
    ]
    notes = (
        []
        if all(r["path"] for r in records)
        else ["`cpsat-atsp instances fetch` downloads the rest."]
    )
    output.show(
        [
            Table(
                "",
                ["name", "nodes", "optimum", "sets", "here", "credit"],
                rows,
                (0, 3, 4, 5),
                6,
                notes,
            )
        ],
        records,
    )
    return DONE


def _fetch(options: Namespace, output: Output) -> int:
    sets, entries = catalogue.sets(), catalogue.tsplib()
    names = [name for given in options.names or ["tsplib"] for name in sets.get(given, [given])]
    names = [name for name in dict.fromkeys(names) if name not in sets["demo"]]
    if unknown := [name for name in names if name not in entries]:
        raise InputError(
            f"{quoted(unknown[0])} isn't in the catalogue; `cpsat-atsp instances list` shows it"
        )
    fetcher = Fetcher(
        cache_folder(),
        addresses_under(options.url) if options.url else ADDRESSES,
        min(options.timeout, 86400),
    )
    fetched = failed = 0
    columns = TextColumn("{task.description}"), BarColumn(), DownloadColumn()
    with Progress(
        *columns,
        console=output.messages,
        transient=True,
        disable=not output.messages.is_interactive,
    ) as progress:
        task = progress.add_task("")
        for number, name in enumerate(names, 1):
            progress.reset(task, description=f"[{number}/{len(names)}] {name}")
            try:
                if fetcher.fetch(
                    entries[name],
                    lambda done, total: progress.update(task, completed=done, total=total),
                ):
                    fetched += 1
                    output.say(f"fetched {name}")
            except DownloadError as error:
                failed += 1
                output.error(str(error))
    ready = len(names) - failed
    output.note(f"{counted(ready, 'instance')} in {fetcher.folder}, {fetched} of them new")
    if failed:
        output.note(
            "--from URL names another address, and CPSAT_ATSP_PATH a folder with your own copy"
        )
    return FAILED if failed else DONE


def _generate(options: Namespace, output: Output) -> int:
    instance = generate(options.kind, options.nodes, seed=options.seed, scale=options.scale)
    command = (
        f"cpsat-atsp instances generate {options.kind} {options.nodes} "
        f"--seed {options.seed} --scale {options.scale}"
    )
    if options.output:
        with replacing(options.output) as draft, draft.open("w") as file:
            write_tsplib(instance, file, command)
    else:
        write_tsplib(instance, output.results, command)
    return DONE
