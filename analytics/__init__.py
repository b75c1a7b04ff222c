"""Pure mathematics on arrays and frames."""
