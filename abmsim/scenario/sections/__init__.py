"""The sections of a scenario file, each with its own keys and checks."""
