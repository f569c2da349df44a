"""Plain words for the slips that people make in their first formulation."""

import re

_TOO_LARGE = (
    "CP-SAT's numbers can't be infinite or nearly so. Give a finite whole number: no position is "
    "above model.n, and model.n is a large enough big-M"
)
_FLOAT = (
    "CP-SAT takes only whole numbers, and this line has a float. To Python, 1e6, 10.0 and n / 2 "
    "are floats: write 10**6, 10 and n // 2. For a big-M, model.n is large enough"
)
# OR-Tools tells these apart only in its messages. The first that matches is the cause.
_CAUSES = {
    r"(?s)(Invoked with:|only accept integer).*\binf\b": _TOO_LARGE,
    r"(?s)Domain\(arg0.*Invoked with:.*(None|\d{19})": _TOO_LARGE,
    r"has no domain|do not fall in \[|integer overflow|float infinity to integer": _TOO_LARGE,
    r"only accept integer values": _FLOAT,
    r"(?s)(Domain\(arg0|__[lg][et]__|__eq__).*Invoked with:.*, -?\d+(\.\d+|e[+-]\d+)\S*$": _FLOAT,
    r"(?s)Domain\(arg0.*Invoked with: -?\d+\.\d": _FLOAT,
    r"(?s)__mul__.*LinearExpr": "a row must be linear, so it can't multiply two variables",
    r"calling // on a linear": "a row can't divide a variable. Multiply both sides instead",
    r"Evaluating a BoundedLinearExpression": (
        "Python can't tell whether a row holds, since its variables have no values yet. Write "
        "a <= u <= b as two rows, and don't put a row after if, and, or or not"
    ),
    r"highspy.*undefined symbol": (
        "this version of highspy can't share a process with OR-Tools. "
        'Run `pip install --upgrade "highspy>=1.16.1"`'
    ),
}


class SlipError(Exception):
    """The model was used wrongly, and the message says how in plain words."""


class MissingPositionError(SlipError, KeyError):
    """Still a `KeyError`, for code that tries whether a position exists."""


class NoArcError(SlipError, TypeError):
    """An index of `x` that is no pair of nodes."""


def explained(error: BaseException) -> str:
    """Say what went wrong: in plain words for a known slip, and otherwise as Python does."""
    if isinstance(error, SlipError):
        return str(error.args[0])
    return known_cause(str(error)) or f"{type(error).__name__}: {error}"


def known_cause(message: str) -> str | None:
    """The slip behind one of OR-Tools' messages."""
    return next((cause for mark, cause in _CAUSES.items() if re.search(mark, message)), None)
