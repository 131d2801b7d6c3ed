"""Results for people and programs to read: the wording of summaries, JSON and HTML."""
