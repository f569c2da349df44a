"""`formulations`."""

from argparse import Namespace

from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE
from cpsat_atsp.formulations.named import DEFAULTS, FORMULATIONS
from cpsat_atsp.reports.table import Table

_COLUMNS = ("name", "source", "size", "description")


def main(options: Namespace, output: Output) -> int:
    records = [
        {key: getattr(each, key) for key in (*_COLUMNS, "linear")} | {"default": name in DEFAULTS}
        for name, each in FORMULATIONS.items()
    ]
    rows = [[str(record[key]) for key in _COLUMNS] for record in records]
    not_linear = " and ".join(name for name, each in FORMULATIONS.items() if not each.linear)
    notes = [
        f"`compare` runs {', '.join(DEFAULTS)} unless -f names others.",
        f"{not_linear} have no linear form: no LP bound, and no scip or highs.",
    ]
    output.show([Table("", list(_COLUMNS), rows, (0, 1, 2, 3), 4, notes)], records)
    return DONE
