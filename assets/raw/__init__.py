"""Readers, and the raw tables that they fill."""
