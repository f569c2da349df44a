"""The grid of runs, running it, the results file and statistics."""
