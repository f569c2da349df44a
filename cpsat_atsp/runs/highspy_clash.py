"""Explain why OR-Tools can't be loaded after some versions of highspy.

Both bring a library called `libhighs`, and on Linux a process keeps the one that it loads first.
That of highspy 1.15.1 lacks a function that OR-Tools needs (google/or-tools, issue 5246).
"""

import sys
from importlib import import_module


def check_highspy() -> None:
    """Raise an `ImportError` that says what to do, if highspy keeps OR-Tools from loading."""
    if "highspy" not in sys.modules:
        return
    try:
        import_module("ortools.sat.python.cp_model")
    except ImportError as error:
        if "Highs" not in str(error):  # the missing symbol's name
            raise
        raise ImportError(
            "OR-Tools can't be loaded beside the version of highspy that this program has "
            'imported. Run `pip install --upgrade "highspy>=1.16.1"`, and start Python again.'
        ) from error
