"""Snapshots: the published tables of one moment, with all that they were made from."""
