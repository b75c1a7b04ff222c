"""A message when something changes. See docs/operating.md."""
