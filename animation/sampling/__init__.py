"""From splines to keys, and what deserves a warning. Nothing here writes to the file."""
