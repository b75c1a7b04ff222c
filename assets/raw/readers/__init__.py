"""From a recognised table to parsed quotes, futures prices and series."""
