"""Every difference between Blender 4.2 and 5.3 that the add-on meets."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import bpy
from bpy.types import ID, Action, FCurve, NlaStrip, Object, PoseBone

from ..errors import TCBError

HAS_SLOTS: bool = bpy.app.version >= (4, 4)
MAX_NAME_BYTES = 255 if bpy.app.version >= (5, 0) else 63
# The handle of an action's only set of curves before 4.4. It later means the first slot.
NO_SLOT = 0
# The FBX exporter's All Actions passes over an action with a curve that leads nowhere.
NO_CLIP = "tcb_live_is_no_clip"


class SlotCurves(NamedTuple):
    """The curves that an action has for one owner: a slot's, or before 4.4 all of them."""

    action: Action
    slot: Any = None

    @property
    def handle(self) -> int:
        return NO_SLOT if self.slot is None else int(self.slot.handle)

    @property
    def is_first(self) -> bool:
        return self.slot is None or bool(self.slot == self.action.slots[0])

    @property
    def fcurves(self) -> Any:
        bag = self._bag()
        return () if bag is None else bag.fcurves

    @property
    def groups(self) -> Any:
        bag = self._bag()
        return () if bag is None else bag.groups

    def find(self, data_path: str, index: int) -> FCurve | None:
        bag = self._bag()
        return None if bag is None else bag.fcurves.find(data_path, index=index)

    def new(self, data_path: str, index: int = 0, group: str = "") -> FCurve:
        return self.maker()(data_path, index, group)

    def maker(self) -> Callable[[str, int, str], FCurve]:
        """`new`, for many curves in a row. It is good until a curve is removed."""
        fcurves, groups = self._bag(ensure=True).fcurves, {}

        def new(data_path: str, index: int, group: str) -> FCurve:
            fcurve = fcurves.new(data_path, index=index)
            if group:
                if group not in groups:
                    groups[group] = self.ensure_group(group)
                fcurve.group = groups[group]
            return fcurve

        return new

    def ensure_group(self, name: str) -> Any:
        groups = self._bag(ensure=True).groups
        return groups.get(name) or groups.new(name)

    def regroup(self, fcurve: FCurve, name: str) -> None:
        """Moves a curve to this group, or with "" to none. A group that it leaves empty goes."""
        old, groups = group_of(fcurve), self.groups
        # From 4.4 on, a curve can only leave all groups by having its group removed.
        fcurve.group = self.ensure_group(name) if name else groups.new("Leaving")
        if not name:
            groups.remove(fcurve.group)
        self._remove_if_empty(old)

    def remove(self, fcurve: FCurve) -> None:
        """Removes a curve, and a group that it leaves empty, as Blender does from 4.4 on."""
        group = group_of(fcurve)
        self.fcurves.remove(fcurve)
        self._remove_if_empty(group)

    def _remove_if_empty(self, name: str) -> None:
        group = self.groups.get(name) if name else None
        if group is not None and not group.channels:
            self.groups.remove(group)

    def _bag(self, ensure: bool = False) -> Any:
        if not HAS_SLOTS:
            return self.action
        layers = self.action.layers
        if ensure:
            layer = layers[0] if layers else layers.new("Layer")
            if not layer.strips:
                layer.strips.new(type="KEYFRAME")
        strips = layers[0].strips if layers else ()
        if not strips:
            return None
        if len(layers) > 1 or len(strips) > 1:
            raise TCBError(f'Action "{self.action.name}" has several layers; merge them first')
        return strips[0].channelbag(self.slot, ensure=ensure)


def group_of(fcurve: FCurve) -> str:
    """The name of its group, or "" if it has none."""
    group = fcurve.group
    return group.name if group else ""


def held_by(holder: Any) -> SlotCurves | None:
    """What animation data or an NLA strip plays. An action without a slot plays nothing."""
    action = None if holder is None else holder.action
    if action is None:
        return None
    if not HAS_SLOTS:
        return SlotCurves(action)
    slot = holder.action_slot
    return None if slot is None else SlotCurves(action, slot)


def hold(holder: Any, held: SlotCurves) -> None:
    """Gives animation data or an NLA strip these channels to play."""
    holder.action = held.action
    if HAS_SLOTS and holder.action_slot != held.slot:
        holder.action_slot = held.slot


def assigned_slot(owner: ID) -> SlotCurves | None:
    return held_by(getattr(owner, "animation_data", None))


def slots_in(action: Action) -> list[SlotCurves]:
    return (
        [SlotCurves(action, slot) for slot in action.slots[:]]
        if HAS_SLOTS
        else [SlotCurves(action)]
    )


def slot_of(fcurve: FCurve) -> SlotCurves:
    """The channels that a curve of an action is among."""
    action: Any = fcurve.id_data
    slots = slots_in(action)
    address = fcurve.data_path, fcurve.array_index
    return next((slot for slot in slots[1:] if slot.find(*address) == fcurve), slots[0])


def channels_by_handle(action: Action, handle: int) -> SlotCurves | None:
    for channels in slots_in(action):
        if not HAS_SLOTS or handle in (NO_SLOT, channels.handle):
            return channels
    return None


def new_slot(action: Action, owner: ID, like: SlotCurves | None = None) -> SlotCurves:
    """Makes room in the action for this owner's curves."""
    if not HAS_SLOTS:
        return SlotCurves(action)
    name = owner.name if like is None else like.slot.name_display
    return SlotCurves(action, action.slots.new(id_type=owner.id_type, name=name))


def remove_slot(held: SlotCurves) -> None:
    if HAS_SLOTS:
        held.action.slots.remove(held.slot)
    else:
        held.action.fcurves.clear()


def new_action(owner: ID, name: str) -> SlotCurves:
    """Gives the owner an empty action."""
    channels = new_slot(bpy.data.actions.new(name), owner)
    hold(owner.animation_data or owner.animation_data_create(), channels)
    return channels


def strips_in(tracks: Iterable[Any]) -> Iterator[NlaStrip]:
    """The strips of NLA tracks, with those inside meta strips."""
    for track in tracks:
        for strip in track.strips:
            yield strip
            yield from strips_in([strip])


def _selectable(bone: PoseBone) -> Any:
    return bone if bpy.app.version >= (5, 0) else bone.bone


def is_selected(bone: PoseBone) -> bool:
    return bool(_selectable(bone).select)


def select(bone: PoseBone, state: bool) -> None:
    _selectable(bone).select = state


def _holders_on(owner: ID) -> Iterator[Any]:
    """All on a data-block that can hold an action."""
    animation = getattr(owner, "animation_data", None)
    if animation is not None:
        yield animation
        yield from strips_in(animation.nla_tracks)
    if isinstance(owner, Object):
        for part in (owner, *(owner.pose.bones if owner.pose else ())):
            yield from (
                constraint for constraint in part.constraints if constraint.type == "ACTION"
            )


def users_of(held: SlotCurves) -> list[ID]:
    """All that hold these channels in any way. Before 4.4 this searches the whole file."""
    if HAS_SLOTS:
        # Blender goes on listing an owner whose strip has been removed.
        listed = dict.fromkeys(held.slot.users())
        return [user for user in listed if held in map(held_by, _holders_on(user))]
    users = sorted(bpy.data.user_map(subset=[held.action])[held.action], key=repr)
    # An embedded node tree is listed as the material or world that holds it.
    users += [user.node_tree for user in users if getattr(user, "node_tree", None)]
    return [user for user in dict.fromkeys(users) if not isinstance(user, Action)]


def players_of(slot: SlotCurves) -> list[ID]:
    """The owners that have these channels assigned."""
    return [user for user in users_of(slot) if assigned_slot(user) == slot]


def all_owners() -> Iterator[ID]:
    """Every data-block in the file that has animation data."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type == "COLLECTION" and "animation_data" in prop.fixed_type.properties:
            for data in getattr(bpy.data, prop.identifier):
                if data.animation_data is not None:
                    yield data
                tree = getattr(data, "node_tree", None)
                if tree is not None and tree.is_embedded_data and tree.animation_data is not None:
                    yield tree


def as_before_upgrade(modifier: dict[str, Any]) -> dict[str, Any]:
    """A modifier without the properties that Blender added when it opened an older file."""
    added = "lacunarity", "roughness", "use_legacy_noise"
    if tuple(map(modifier.get, added)) not in ((2.0, 0.5, True), (0.0, 0.0, False)):
        return modifier
    return {name: value for name, value in modifier.items() if name not in added}


def undo_reaches_actions(mode: str) -> bool:
    """Whether undo takes back a change to an action that is made in this mode of an object."""
    return mode in ("OBJECT", "POSE", "WEIGHT_PAINT") or (
        mode == "EDIT" and bpy.app.version >= (5, 3)
    )


def place_on_parent_bone(obj: Object) -> float:
    """Where a child hangs on its parent bone, from 0 at the head to 1 at the tail."""
    movable = "parent_bone_head_tail_factor" in Object.bl_rna.properties
    return float(obj.parent_bone_head_tail_factor) if movable else 1.0


# From 4.5, points have a shader of their own with a `size`, without which Vulkan draws none.
HAS_POINT_SHADER: bool = bpy.app.version >= (4, 5)


def playhead_colour(theme: Any) -> Any:
    return theme.common.anim.playhead if bpy.app.version >= (5, 0) else theme.view_3d.frame_current


def key_colour(theme: Any) -> Any:
    colours = theme.common.anim if bpy.app.version >= (5, 0) else theme.dopesheet_editor
    return colours.keyframe_selected


def path_colours(theme: Any) -> tuple[Any, Any]:
    """Those of a motion path before and after the playhead. A theme has them from 4.3 on."""
    if bpy.app.version < (4, 3):
        return (0.95, 0.18, 0.14), (0.47, 0.95, 0.27)
    return theme.view_3d.before_current_frame, theme.view_3d.after_current_frame


def holders_of(action: Action) -> list[ID]:
    """`users_of` for all its slots. It is quicker, and may list one that has let go of it."""
    if not HAS_SLOTS:
        return users_of(SlotCurves(action))
    return list(dict.fromkeys(user for slot in action.slots for user in slot.users()))
