"""One module a command. Each has `register(app)` and imports heavy libraries on use."""
