"""From bytes to cells: containers, encodings, dialects, dates and numbers. Nothing here knows a market."""
