"""A run: it has the tables built, drives the kernels, and keeps what they give."""
