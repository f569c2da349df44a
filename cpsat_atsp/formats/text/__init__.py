"""Bytes as text, text as numbers, and users' text kept as text."""
