"""Ensembles, comparisons and sweeps: running them, storing them and summing them up."""
