"""Finds keys, and changes them, their settings and the options."""
