"""Marts of the option chains."""
