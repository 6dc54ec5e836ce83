"""Agent scenarios fitted to reported counts."""
