"""Totals and means, known by their values and never by what they are called."""

import numpy as np

from cpsat_atsp.problem.arrays import Floats

_ROUNDING = 0.02  # of a mean, at most


def summarises(margin: Floats, rows: Floats) -> bool:
    """Whether `margin` holds each row's total, or each row's mean."""
    finite = np.isfinite(rows)
    shown = np.isfinite(margin)
    if not shown.any() or (margin[shown] == 0).all() or finite[~shown].any():
        return False
    margin, rows, finite = margin[shown], rows[shown], finite[shown]
    if (rows == margin[0])[finite & (rows != 0)].all() and not np.ptp(margin):  # all costs alike
        return False
    totals = np.sum(rows, axis=1, where=finite)
    counts = (finite.sum(axis=1), (finite & (rows != 0)).sum(axis=1))
    means = [totals / np.maximum(1, count) for count in counts]
    if any(np.allclose(margin, each, rtol=1e-9, atol=0) for each in (totals, *means)):
        return True
    decimals = next((d for d in range(9) if (np.round(margin, d) == margin).all()), 9)
    slack = np.minimum(0.5001 * 10.0**-decimals, _ROUNDING * np.abs(margin))
    if len(margin) > 1 and np.ptp(margin) <= 4 * slack.max():
        return False  # rounding would explain any value
    return any((np.abs(margin - each) <= slack).all() for each in (totals, *means))
