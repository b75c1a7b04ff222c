"""A position: what it earns by waiting, what moves it, and what it can lose."""
