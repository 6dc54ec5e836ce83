"""Arrays and Numba kernels. Nothing here knows a state by name, Mesa, or pandas."""
