"""The kernels of each kind of setting besides the space."""
