"""Bounds, first tours and exact arc elimination."""
