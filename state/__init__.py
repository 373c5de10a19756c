"""What the panel and the overlays show, and what they keep of it between redraws."""
