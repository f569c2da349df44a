"""Good tours, with no proof."""
