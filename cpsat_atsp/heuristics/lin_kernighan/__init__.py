"""Chained Lin-Kernighan, for long tours without rules that order the stops."""
