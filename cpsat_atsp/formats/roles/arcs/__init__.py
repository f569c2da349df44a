"""The roles in a list of arcs, which its values decide more than its headings do."""
