"""What only CP-SAT's log tells."""

import re

from cpsat_atsp.runs.figures import Size

_PRESOLVED = re.compile(
    r"^Presolved \w+ model.*\n(?:.+\n)*?#Variables: ([\d']+).*((?:\n.+)*)", re.M
)
_CONSTRAINTS = re.compile(r"^#k\w+: ([\d']+)", re.M)


def presolved_size(log: str) -> Size | None:
    """None unless this part of the log describes the model that is searched."""
    if not (found := _PRESOLVED.search(log)):
        return None
    counts = [int(each.replace("'", "")) for each in (found[1], *_CONSTRAINTS.findall(found[2]))]
    return Size(variables=counts[0], constraints=sum(counts[1:]))
