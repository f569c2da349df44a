"""The model, the named formulations, and users' own."""
