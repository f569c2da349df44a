"""CP-SAT, the MIP controls, the LP relaxation and export."""
