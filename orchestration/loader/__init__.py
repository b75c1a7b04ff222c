"""Makes models of .sql and .py files, ours and the user's alike."""
