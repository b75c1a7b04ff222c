"""A seeded SVJJ market, written in the layouts of the real files."""
