"""Sets each source against the others, and holds back what they contradict. See docs/quality.md.

A *claim* is what one file says of one subject on one day. A *witness* says what it expected instead, and the
*strain* is the gap in units of the most that real markets show. `verdicts` decides who is to blame.
"""
