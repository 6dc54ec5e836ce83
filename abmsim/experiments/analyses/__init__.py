"""What is worked out from runs. Each module brings its own tables, figures and lines."""
