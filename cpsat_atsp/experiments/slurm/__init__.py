"""Run a grid as Slurm job arrays."""
