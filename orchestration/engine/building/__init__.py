"""Building tables: what is due, computing it, and storing it as Parquet."""
