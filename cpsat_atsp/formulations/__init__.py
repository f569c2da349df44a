"""The model, the named formulations, and users' own."""

from cpsat_atsp.runs.highspy_clash import check_highspy

check_highspy()  # before any module here loads OR-Tools
