"""The parts of the study in ../daigler.py."""
