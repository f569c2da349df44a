"""The one place that decides what each column holds.

`settling.py` does so for tables with a row for each stop, and `arcs/` for lists of arcs.
"""
