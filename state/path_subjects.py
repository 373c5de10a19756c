"""Whose paths are shown. For someone who is not using the add-on, nobody's."""

import math
from typing import TypeAlias

from bpy.types import Area, Context, Object, Scene, Window

from ..animation.path.links import Link, Point, Subject
from ..animation.storage import live_track, stored

TOOL = "tcb.path"
_EDITORS = ("VIEW_3D", "GRAPH_EDITOR", "DOPESHEET_EDITOR")

# A timer has no context, but a window has the same scene, view layer, screen and workspace.
Place: TypeAlias = Context | Window


def active_link(place: Place) -> Link | None:
    obj = place.view_layer.objects.active
    if obj is None:
        return None
    bone = obj.data.bones.active if obj.mode == "POSE" else None
    return Link(obj, None if bone is None else obj.pose.bones.get(bone.name))


def _root_of(link: Link) -> Link | None:
    """A rig's root, or an object's parent. Many controls hang on a root by a constraint."""
    if link.bone is None:
        return link.parent
    bones = link.obj.pose.bones
    root = bones.get("root") or bones.get("Root") or [link.bone, *link.bone.parent_recursive][-1]
    return Link(link.obj, None if root == link.bone else root)


def _reference_of(scene: Scene, link: Link) -> Link | None:
    settings = scene.tcb_overlays
    if settings.space != "PARENT":
        return Link(scene.camera) if settings.space == "CAMERA" and scene.camera else None
    obj = settings.reference
    if obj is None:
        return _root_of(link)
    return Link(obj, obj.pose and obj.pose.bones.get(settings.reference_bone))


def subject_of(scene: Scene, link: Link) -> Subject:
    """With the point and the space that are chosen for it."""
    settings, reference = scene.tcb_overlays, _reference_of(scene, link)
    point: Point = settings.point_of(link)
    # Nothing moves relative to itself.
    if reference is None or link in reference.lineage():
        return Subject(link, point)
    through_lens = settings.space == "CAMERA" and reference.obj.type == "CAMERA"
    return Subject(link, point, reference, through_lens)


def tool_is_in_use(place: Place) -> bool:
    obj = place.view_layer.objects.active
    mode = "OBJECT" if obj is None else obj.mode
    if mode not in ("OBJECT", "POSE") or place.workspace is None:
        return False
    tool = place.workspace.tools.from_space_view3d_mode(mode)
    return tool is not None and bool(tool.idname == TOOL)


def _shows_tab(area: Area) -> bool:
    if area.type not in _EDITORS or not area.spaces.active.show_region_ui:
        return False
    sidebar = next(region for region in area.regions if region.type == "UI")
    # It is read-only until the sidebar is first drawn, and reading it then can crash Blender.
    known = not sidebar.is_property_readonly("active_panel_category")
    return known and bool(sidebar.active_panel_category == "TCB")


def _is_tuned(obj: Object) -> bool:
    action = obj.animation_data and obj.animation_data.action
    return action is not None and (stored.has_any(action) or live_track.is_solo(obj))


def pinned(place: Place) -> list[Link]:
    links = (pin.link() for pin in place.scene.tcb_overlays.pins)
    objects = place.view_layer.objects
    return [link for link in links if link is not None and objects.get(link.obj.name) == link.obj]


def links_shown(place: Place) -> list[Link]:
    """The pinned ones, and last the active one if its path is wanted."""
    active = active_link(place)
    if not place.scene.tcb_overlays.show_path:
        return []
    if active is None:
        return pinned(place)
    if active.obj.mode not in ("OBJECT", "POSE"):
        return []
    links = pinned(place)
    areas = place.screen.areas if place.screen else ()
    if (
        active in links
        or _is_tuned(active.obj)
        or tool_is_in_use(place)
        or any(map(_shows_tab, areas))
    ):
        return [*(link for link in links if link != active), active]
    return links


def links_in_view(context: Context) -> list[Link]:
    space = context.space_data
    links = links_shown(context) if space.overlay.show_overlays else []
    return [link for link in links if link.obj.visible_get(viewport=space)]


def frames_shown(scene: Scene) -> tuple[float, float]:
    settings, now = scene.tcb_overlays, scene.frame_current_final
    if not settings.use_window:
        return -math.inf, math.inf
    return now - settings.frames_before, now + settings.frames_after
