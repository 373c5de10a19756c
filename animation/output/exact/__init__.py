"""Live: the source stays assigned, while an action that follows it plays the spline."""
