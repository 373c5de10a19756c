"""The Bézier handles of a source, which follow its splines."""
