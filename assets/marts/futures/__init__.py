"""Marts of the futures and the indices alone."""
