"""Lower bounds, and the arcs that they rule out."""
