"""The commands' options. Nothing here loads a solver, so that help is quick."""
