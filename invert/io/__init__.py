"""Files in and out. `text` finds the table in any text, `scores` and `graphs` give it meaning, and `store` is ours."""
