"""Advice for a library that clashes with OR-Tools."""

import subprocess
import sys

import pytest

# Stands in for highspy 1.15.1, with the error that OR-Tools gives after it.
AFTER_HIGHSPY = """
import sys, types
sys.modules["highspy"] = types.ModuleType("highspy")

class Finder:
    def find_spec(name, *_):
        if name.startswith("ortools.") and name.endswith(("_helper", "max_flow", "_pywraplp")):
            raise ImportError("libortools.so.9: undefined symbol: _Z19setLocalOptionValueRK15Highs")

sys.meta_path.insert(0, Finder)
"""


@pytest.mark.parametrize("name", ["check", "rows"])
def test_a_clash_with_highspy_comes_with_advice(name):
    code = f"{AFTER_HIGHSPY}\nfrom cpsat_atsp import {name}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    last_line = done.stderr.splitlines()[-1]
    assert last_line.startswith("ImportError") and "pip install --upgrade" in last_line
