"""A whole plant's week: every item and buyer together, on shared lines and trucks."""
