"""Every figure, shared by the command line, the scripts, the notebooks and the app."""
