"""Marts that say what a future is worth."""
