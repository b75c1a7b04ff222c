"""The parts of the scoreboard in ../replication.py."""
