"""Which point suits a control, whether a drag moves or turns it, and which parents join in."""

import numpy as np

from ..blender import compat
from ..blender.curves import key_array
from ..errors import TCBError
from ..reading.tracks import Array
from .controls import Control
from .links import Link, Subject

# A bone whose location changes by less than this part of its length is not animated by it.
_STILL = 0.05
# With its own bone, this makes an arm.
_MOST_PARENTS = 2
# How much further than the next joint a bone's other children may lie, as twist bones do.
_BEYOND = 1.1


def _travel(control: Control) -> float:
    values = (key_array(fcurve.keyframe_points, "co")[:, 1] for fcurve in control.layers())
    return float(max(map(np.ptp, values), default=0.0))


def _travels(link: Link) -> bool:
    least = 0.0 if link.bone is None else _STILL * link.bone.bone.length
    return _travel(Control(link, turns=False)) > least


def _is_fork(parent: Link, child: Link) -> bool:
    """Whether it carries more than this limb, as a chest does."""
    if parent.bone is None:
        return child.bone is not None or len(parent.obj.children) > 1
    if child.bone is None:
        return False
    bone, own = parent.bone.bone, {child.bone.bone, *child.bone.bone.children_recursive}
    reach = _BEYOND * (child.bone.bone.head_local - bone.head_local).length
    others = (other for other in bone.children_recursive if other not in own)
    return any((other.head_local - bone.head_local).length > reach for other in others)


def _parents(subject: Subject) -> list[Control]:
    """Turning one that carries the reference too would leave the path as it is."""
    shared = set() if subject.reference is None else set(subject.reference.lineage())
    links = enumerate(subject.links)
    return [Control(link, True, level) for level, link in links if level and link not in shared]


def limb_of(subject: Subject) -> list[Control]:
    """The nearest parents that are animated by rotation, up to the body."""
    found: list[Control] = []
    child = subject.link
    for parent in _parents(subject):
        if parent.layers() and parent.why_fixed() is None:
            if len(found) == _MOST_PARENTS or _travels(parent.link) or _is_fork(parent.link, child):
                break
            found, child = [*found, parent], parent.link
    return found


def turns_by_itself(subject: Subject) -> bool:
    """Whether a drag turns it, unless G is pressed."""
    link = subject.link
    location, rotation = Control(link, turns=False), Control(link, turns=True)
    if location.why_locked() is not None:
        return link.bone is not None or rotation.why_locked() is None
    if _travels(link):
        return False
    if link.bone is not None:
        is_jointed = link.bone.parent is not None and link.bone.bone.use_local_location
        return rotation.why_locked() is None and (is_jointed or _travel(rotation) > 0)
    if isinstance(subject.point, tuple) and rotation.layers():
        return True
    return not location.layers() and bool(limb_of(subject))


def offset_of(subject: Subject, turns: bool) -> Array:
    """Its point, in the link's own space."""
    link, point = subject.link, subject.point
    if isinstance(point, tuple):
        return np.array(point)
    is_tail = link.bone is not None and (point == "TAIL" or (point == "AUTO" and turns))
    return np.array([0.0, link.bone.bone.length if link.bone and is_tail else 0.0, 0.0])


def _is_selected(parent: Link, child: Link) -> bool:
    if parent.bone is not None:
        return parent.obj.mode == "POSE" and compat.is_selected(parent.bone)
    return child.bone is None and bool(parent.obj.select_get())


def selected_parents(subject: Subject) -> list[Control]:
    return [parent for parent in _parents(subject) if _is_selected(parent.link, subject.link)]


def why_useless(own: Control, offset: Array) -> str | None:
    """Why the link's own location or rotation cannot move its point."""
    if own.turns and not offset.any() and own.why_locked() is None:
        return f"{own.link.struct.name} turns about this very point. Choose another under Display"
    return own.why_fixed()


def controls_for(subject: Subject, offset: Array, turns: bool, whole_limb: bool) -> list[Control]:
    """What a drag changes, the link's own track first. Selected parents stand in for the limb."""
    own = Control(subject.link, turns)
    reason = why_useless(own, offset)
    parents = selected_parents(subject) if turns else []
    if turns and not parents and (whole_limb or reason is not None):
        parents = limb_of(subject)
    controls = [own] * (reason is None) + [one for one in parents if one.why_fixed() is None]
    if not controls:
        raise TCBError(reason)
    return controls
