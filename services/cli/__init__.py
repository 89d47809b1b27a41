"""The command line. A module is imported only when its command runs, so that each starts quickly."""
