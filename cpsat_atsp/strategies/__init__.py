"""What the public functions do with the layers beneath."""
