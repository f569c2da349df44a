"""A first route that obeys the rules, with no presolve and no compiled code."""
