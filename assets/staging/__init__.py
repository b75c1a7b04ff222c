"""The SQL models of sql/staging, with their column declarations."""
