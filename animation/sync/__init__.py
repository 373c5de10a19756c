"""Keeps every output in step with its source, whoever makes the edit."""
