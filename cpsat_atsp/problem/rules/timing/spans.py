"""Lists of windows, and the times that they share."""

from typing import NamedTuple

Window = tuple[float, float]


class StatedSpan(NamedTuple):
    """Service starts from `opens`, and so much `work` of it is done by `closes`."""

    opens: float
    closes: float
    work: float = 0.0


def overlaps(known: list[Window], stated: list[Window]) -> list[Window]:
    """The times that both lists have, in order and apart.

    Where there are none, it gives a window that closes before it opens.
    """
    ones, others = merged_windows(known), merged_windows(stated)
    shared, i, j = [], 0, 0
    while i < len(ones) and j < len(others):
        opens, closes = max(ones[i][0], others[j][0]), min(ones[i][1], others[j][1])
        if opens <= closes:
            shared.append((opens, closes))
        if ones[i][1] < others[j][1]:
            i += 1
        else:
            j += 1
    if shared:
        return shared
    opens = max(min(known)[0], min(stated)[0])
    ones, others = ([each for each in own if each[0] <= opens] for own in (known, stated))
    return [(opens, min(closes for _, closes in ones + others))]


def merged_windows(windows: list[Window]) -> list[Window]:
    """In order, with those that overlap joined, and without those that are never open."""
    merged: list[Window] = []
    for opens, closes in sorted(each for each in windows if each[0] <= each[1]):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], closes)
        else:
            merged.append((opens, closes))
    return merged
