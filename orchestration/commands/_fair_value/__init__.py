"""The parts of `vixhouse fair-value`."""
