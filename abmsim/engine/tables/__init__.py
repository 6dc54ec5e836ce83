"""From a scenario and the policies in force to the tables that the kernels read."""
