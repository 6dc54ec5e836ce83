"""A scenario as plain tables, before it is checked: its layers, and changes to them."""
