"""Compares each source with the others, and holds back what they contradict. See docs/quality.md.

A *value* is what one file says of one subject on one day. Each check compares values with a *reference*, and
gives the *gap* in tolerances. Where a gap is over 1, the value that fits worse with all else is blamed.
"""
