"""The arithmetic of holding futures. Internal."""
