"""Polars marts. A module that defines MODEL becomes an asset."""
