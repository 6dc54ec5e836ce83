"""The tables of a space: its lattice, its movement and its building."""
