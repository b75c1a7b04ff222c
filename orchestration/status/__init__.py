"""The state of a home as plain data: coverage, gaps, stalled sources and failures."""
