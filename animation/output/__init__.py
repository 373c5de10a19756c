"""What is derived from a source and played: its handles, the Exact action, and a bake."""
