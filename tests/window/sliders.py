"""Drags the sidebar's sliders."""

from contextlib import contextmanager


@contextmanager
def sliding(window, name):
    """Holds a slider, and gives a function that moves it to so many pixels from its start."""
    x, y = window.find(name)
    with window.dragging((x, y)):
        # Blender takes the first few moves to tell a drag from a click, and its direction.
        for pixels in (6, 12, 18):
            window.move((x + pixels, y))
        yield lambda pixels: window.move((x + 18 + pixels, y))
    window.move(window.middle())


def drag(window, name, pixels):
    with sliding(window, name) as slide:
        slide(pixels // 2)
        slide(pixels)
