"""A ball whose hops are true parabolas, with one key at each bounce and one at each peak.

In the panel, the Bounce preset makes these settings for you.
"""

from bpy.types import Object, Scene

from .. import api
from . import stage

TITLE = "Bouncing Ball"
SAID = "A ball with a corner on each bounce, and full tension on each peak"
RADIUS = 0.25
GRAVITY = 9.81
# The frames that each fall takes. The rise before it takes as long.
FALLS = [20, 15, 11, 8, 6, 4]


def build(scene: Scene) -> Object:
    stage.set_up(scene, 30, (0, -14, 2.5), (0, 0, 1.7))
    ball = stage.add_mesh(scene, "Ball", "icosphere", (0, 0, 0), radius=RADIUS, subdivisions=3)
    ball.data.shade_smooth()

    frame = 1
    for number, fall in enumerate(FALLS):
        frame += fall if number else 0
        height = GRAVITY / 2 * (fall / scene.render.fps) ** 2
        stage.key(ball, "location", frame, RADIUS + height, index=2)
        # Full tension stops the ball for an instant.
        api.set_key(ball, "location", frame, index=2, tension=1)
        frame += fall
        stage.key(ball, "location", frame, RADIUS, index=2)
        # A corner, met at twice the mean speed of the fall, as under gravity.
        api.set_key(ball, "location", frame, index=2, continuity=-1, tension=-1)
    # Each channel goes through its own keys, so two are enough for the way across.
    stage.key(ball, "location", 1, -4, index=0)
    stage.key(ball, "location", frame, 4, index=0)
    scene.frame_end = frame

    # In this style, the two sides of a corner do not affect each other.
    api.set_options(ball, style="3ds", ends="chord")
    return stage.select(scene, ball)
