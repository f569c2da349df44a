"""A paint line's weeks with late penalties, beside OR-Tools routing: python -m bench.weeks"""

import argparse
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from bench.routers import or_tools_value
from bench.runner import proof
from bench.support import DATA, compile_kernels, head, remembered, row
from cpsat_atsp import Instance, read_instance, solve
from cpsat_atsp.problem.departing import leaving_at
from cpsat_atsp.problem.routes import Route

LIMIT, LATE_PENALTY, FIRST_FAMILY = 20, 10, "Red"
SHIFTS, SHIFT_MINUTES, MONDAY = "Mon-Fri 06:00-22:00", 16 * 60, datetime(2027, 1, 4, 6)
FAMILIES = ["White", "Cream", "Yellow", "Orange", "Red", "Blue", "Grey", "Black"]
SIZES = (18, 20, 22, 24, 50, 55, 65, 70)


def drawn(orders: int, folder: Path) -> Instance:
    """Orders that fall due a little sooner than they can be made. The size is also the seed."""
    random = np.random.RandomState(orders)
    darker = np.arange(len(FAMILIES)) - np.arange(len(FAMILIES))[:, None]
    changeovers = np.where(darker > 0, 10 + 5 * darker, 25 - 10 * darker)
    changeovers += 5 * random.randint(0, 3, changeovers.shape)
    np.fill_diagonal(changeovers, 0)
    minutes = random.choice([20, 30, 40, 45, 60, 90, 120], orders)
    due_days = np.cumsum(minutes + 6) // SHIFT_MINUTES
    release_days = (due_days - random.randint(0, 4, orders)).clip(0)
    table = pd.DataFrame(
        {
            "Order": [f"SO-{k}" for k in range(orders)],
            "Family": random.choice(FAMILIES, orders),
            "Processing time (min)": minutes,
            "Release date": [MONDAY + timedelta(int(day)) for day in release_days],
            "Due date": [MONDAY + timedelta(int(day), hours=16) for day in due_days],
        }
    )
    with pd.ExcelWriter(path := folder / f"drawn{orders}.xlsx") as book:
        table.sample(frac=1, random_state=random).to_excel(book, sheet_name="Orders", index=False)
        pd.DataFrame(changeovers, FAMILIES, FAMILIES).to_excel(book, sheet_name="Changeover (min)")
    return read_instance(path)


def measure(week: Instance) -> dict[str, Any]:
    week = week.with_rules(shifts=SHIFTS)
    options = {"start": FIRST_FAMILY, "open": True, "late_penalty": LATE_PENALTY}
    result = solve(week, leave_at=MONDAY, workers=2, time_limit=LIMIT, **options)
    route = Route.of(leaving_at(week, MONDAY), FIRST_FAMILY, None, True, False)
    peer = or_tools_value(route.with_objective("cost", None, LATE_PENALTY).as_tour_problem(), LIMIT)
    assert peer is None or result.bound <= peer, "a false bound"
    return {"value": result.objective, "gap": result.gap, "seconds": result.seconds, "peer": peer}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    options = parser.parse_args()
    compile_kernels()
    with TemporaryDirectory() as folder:
        weeks = [read_instance(path) for path in sorted(DATA.glob("plans/week*.xlsx"))]
        weeks += [drawn(orders, Path(folder)) for orders in SIZES]
    head("week", "objective", "proof", "OR-Tools")
    for week in sorted(weeks, key=lambda each: each.n):
        found = remembered(options.out, week.name, partial(measure, week))
        row(week.name, f"{found['value']:g}", proof(found), f"{found['peer']:g}")


if __name__ == "__main__":
    main()
