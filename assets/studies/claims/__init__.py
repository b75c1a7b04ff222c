"""The parts of ../conclusions.py: how a claim is stated, checked and judged."""
