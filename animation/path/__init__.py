"""The path of an object or a bone: where it goes, and what a drag does to its keys."""
