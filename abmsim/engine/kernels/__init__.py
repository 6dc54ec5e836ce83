"""What Numba compiles: the rules of a step, over arrays. Nothing here reads a scenario."""
