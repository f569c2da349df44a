"""The primal heuristics, as the search runs them. Only `offer_order` decides what is a tour."""
