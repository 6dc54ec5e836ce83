"""One script for each paper, which redraws its experiments."""
