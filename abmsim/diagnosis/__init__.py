"""What a scenario means, and what looks wrong in it, without running it."""
