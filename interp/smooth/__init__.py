"""The smooth style, whose acceleration is continuous at every untuned key."""
