"""What repeated runs say about the formulations. docs/experiments.md defines each figure."""
