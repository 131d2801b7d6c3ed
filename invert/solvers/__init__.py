"""Arrays in, arrays out. A solver knows nothing of files, engines, the terminal or the check of its graph."""
