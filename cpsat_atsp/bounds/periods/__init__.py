"""A branch-and-cut that sees opening hours, on a copy of each stop for each period of the day.

It is the time-bucket model of Dash, Günlük, Lodi and Tramontani (2012), with a few long buckets.
Start with `network.py`.
"""
