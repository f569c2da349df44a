"""Soft deadlines: a bound on the lateness to come, and what the best tour so far rules out."""
