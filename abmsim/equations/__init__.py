"""The equation models that the agents are compared with."""
