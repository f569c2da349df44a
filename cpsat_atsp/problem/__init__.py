"""What is to be solved: the instance, its routes and tours, and the limits on it."""
