"""Smiles and variance curves fitted to a day's quotes or indices. Internal."""
