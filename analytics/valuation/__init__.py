"""Errors, verdicts and sensitivities of prices. Internal."""
