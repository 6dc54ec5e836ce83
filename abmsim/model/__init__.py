"""The Mesa interface: the model, its people, their grid, and the plain-Python step."""
