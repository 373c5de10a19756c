"""Samples the splines, writes the baked action, and looks after it from then on."""
