"""TSPLIB's files."""
