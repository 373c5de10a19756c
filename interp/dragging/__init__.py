"""Finds the least change to some tracks that brings a point they carry to a line of sight."""
