"""Few Bézier keys for a spline."""
