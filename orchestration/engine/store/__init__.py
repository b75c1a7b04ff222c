"""Keeping sources: finding files, storing and reading them, and their revisions and removal."""
