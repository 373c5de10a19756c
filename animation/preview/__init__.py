"""What the splines play, as plain numbers for the overlays. Nothing here changes the file."""
