"""A message when something changes. See docs/alerts.md."""
