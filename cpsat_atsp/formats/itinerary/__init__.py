"""A route as people get it: its rows, its summary, and both as a workbook, a frame or HTML."""
