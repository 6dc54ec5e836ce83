"""What to simulate. The class `Scenario` is in `schema`, and `loading` makes and checks one."""
