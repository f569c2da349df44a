"""Figures for a paper. They need the plot extra."""
