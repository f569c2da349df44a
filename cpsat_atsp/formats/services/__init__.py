"""JSON, as programs and routing services write it."""
