"""Puts an action into an NLA strip and tweaks it."""

from tcb_splines.animation.blender import compat


def tweak(owner, start, **settings):
    animation, channels = owner.animation_data, compat.assigned_slot(owner)
    strip = animation.nla_tracks.new().strips.new("Strip", start, channels.action)
    compat.hold(strip, channels)
    for name, value in settings.items():
        setattr(strip, name, value)
    animation.action = None
    animation.use_tweak_mode = True
    return strip
