"""Turns dense motion into a new source with few TCB keys."""
