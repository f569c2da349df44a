"""`instances list`, `fetch` and `generate`."""

from argparse import Namespace
from typing import Any

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE, FAILED
from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.formats.tsplib.problem_files import write_tsplib
from cpsat_atsp.library import catalogue
from cpsat_atsp.library.fetcher import ADDRESSES, DownloadError, Fetcher, addresses_under
from cpsat_atsp.library.generators import generate
from cpsat_atsp.library.lookup import cache_folder, locate, read_instance
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.reports.table import Table, cost


def main(options: Namespace, output: Output) -> int:
    return {"list": _list, "fetch": _fetch, "generate": _generate}[options.action](options, output)


def _list(options: Namespace, output: Output) -> int:
    sets = catalogue.sets()
    records: list[dict[str, Any]] = []
    for name in [*catalogue.bundled(), *catalogue.downloads()]:
        entry, path = catalogue.downloads().get(name), locate(name)
        records.append(
            {
                "name": name,
                "nodes": entry.nodes if entry else read_instance(path or name).n,
                "optimum": entry and entry.optimum,
                "sets": [each for each, names in sets.items() if name in names],
                "credit": entry.credit if entry else "generated",
                "path": path and str(path),
            }
        )
    rows = [
        [r["name"], str(r["nodes"]), cost(r["optimum"]), ", ".join(r["sets"]), here, r["credit"]]
        for r in records
        for here in ["yes" if r["path"] else "no"]
    ]
    headers = ["name", "nodes", "optimum", "sets", "here", "credit"]
    advice = ["`cpsat-atsp instances fetch tsplib sop` downloads the rest."]
    notes = [] if all(r["path"] for r in records) else advice
    output.show([Table("", headers, rows, (0, 3, 4, 5), 6, notes)], records)
    return DONE


def _fetch(options: Namespace, output: Output) -> int:
    sets, entries = catalogue.sets(), catalogue.downloads()
    names = [name for given in options.names or ["tsplib"] for name in sets.get(given, [given])]
    names = [name for name in dict.fromkeys(names) if name not in catalogue.bundled()]
    if unknown := [name for name in names if name not in entries]:
        raise InputError(
            f"{quoted(unknown[0])} isn't in the catalogue; `cpsat-atsp instances list` shows it"
        )
    addresses = addresses_under(options.url) if options.url else ADDRESSES
    if (folder := cache_folder()) is None:
        raise InputError("there is no home folder to download to; name one in CPSAT_ATSP_CACHE")
    fetcher = Fetcher(folder, addresses, min(options.timeout, 86400))
    fetched = failed = 0
    columns = TextColumn("{task.description}"), BarColumn(), DownloadColumn()
    hidden = not output.messages.is_interactive
    with Progress(*columns, console=output.messages, transient=True, disable=hidden) as progress:
        task = progress.add_task("")

        def on_bytes(done: int, total: int | None) -> None:
            progress.update(task, completed=done, total=total)

        for number, name in enumerate(names, 1):
            progress.reset(task, description=f"[{number}/{len(names)}] {name}")
            try:
                if fetcher.fetch(entries[name], on_bytes):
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
        with replacing(options.output) as draft, draft.open("w", encoding="utf-8") as file:
            write_tsplib(instance, file, command)
    else:
        write_tsplib(instance, output.results, command)
    return DONE
