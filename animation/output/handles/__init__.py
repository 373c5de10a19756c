"""Live: the Bézier handles of the animator's own curves follow the splines."""
