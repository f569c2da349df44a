"""Reading each format, beside `numpy.loadtxt` on the same numbers."""

import json

import numpy as np
import pytest

from cpsat_atsp import generate, read_instance

SIZES = [300, 3000]


def texts(weights):
    n = len(weights)
    rows = [list(map(str, row)) for row in weights.tolist()]
    spaced = "".join(" ".join(row) + "\n" for row in rows)
    named = (",".join([f"stop {i}", *row[:i], "", *row[i + 1 :]]) for i, row in enumerate(rows))
    return {
        "spaces": spaced,
        "csv": spaced.replace(" ", ","),
        "named csv": "\n".join(["".join(f",stop {i}" for i in range(n)), *named]),
        "tsplib": f"TYPE: ATSP\nDIMENSION: {n}\nEDGE_WEIGHT_SECTION\n{spaced}EOF\n",
        "json": json.dumps(weights.tolist()),
    }


@pytest.fixture(scope="module", params=SIZES)
def files(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("matrices")
    weights = generate("uniform", request.param, scale=10**6).weights
    for kind, text in texts(weights).items():
        (folder / kind).write_text(text)
    return folder, weights


@pytest.mark.parametrize("kind", ["loadtxt", "spaces", "csv", "named csv", "tsplib", "json"])
def test_read(benchmark, files, kind):
    folder, weights = files
    benchmark.group = f"read {len(weights)} nodes"
    if kind == "loadtxt":
        read = benchmark.pedantic(np.loadtxt, (folder / "spaces",), rounds=3)
    else:
        read = benchmark.pedantic(read_instance, (folder / kind,), rounds=3).weights
    assert np.array_equal(read, weights)
