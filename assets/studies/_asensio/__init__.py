"""The parts of the study in ../asensio.py."""
