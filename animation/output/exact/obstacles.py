"""Why Exact cannot play for an owner."""

from bpy.types import ID

from ...bindings import why_locked
from ...blender import nla


def obstacle_to(owner: ID) -> str | None:
    """Exact needs a solo track, which would silence any other."""
    animation = owner.animation_data
    if animation.use_tweak_mode:
        return "an NLA strip is being tweaked"
    if not animation.use_nla:
        return "its NLA is switched off"
    for track in nla.animators_tracks(animation):
        plays = not track.mute and any(not strip.mute for strip in track.strips)
        if track.is_solo or plays:
            return f'its NLA track "{track.name}" is playing, and Exact would silence it'
    return why_locked(owner)
