"""The Mesa face: the model, its people, their grid, and the plain-Python step."""
