"""What to simulate: the schema, its validation and the bundled scenarios."""
