"""An object or a bone, and what a path follows: a point on one, as seen from another."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from bpy.types import Object, PoseBone

from ..blender import transforms
from ..blender.data_paths import bone_path

# Of a longer chain, the far end takes no part in a drag.
_MOST_CARRIERS = 24

# An end of a bone, the one that suits it, or a place in the own space of a bone or an object.
Point = Literal["HEAD", "TAIL", "AUTO"] | tuple[float, ...]


class Link(NamedTuple):
    """An object, or one of its bones."""

    obj: Object
    bone: PoseBone | None = None

    @property
    def struct(self) -> Any:
        return self.obj if self.bone is None else self.bone

    @property
    def prefix(self) -> str:
        return "" if self.bone is None else f"{bone_path(self.bone.name)}."

    @property
    def name(self) -> tuple[int, str]:
        """It stands for the link where that must not be kept."""
        return self.obj.session_uid, self.prefix

    @property
    def paths(self) -> list[str]:
        """The tracks that place it: location, rotation and scale, and then their deltas."""
        names = ["location", transforms.rotation_property(self.struct.rotation_mode), "scale"]
        if self.bone is None:
            names += [f"delta_{name}" for name in names if name != "rotation_axis_angle"]
        return [self.prefix + name for name in names]

    @property
    def matrix(self) -> Any:
        """In the world, as it now is."""
        world = self.obj.matrix_world
        return world if self.bone is None else world @ self.bone.matrix

    @property
    def parent(self) -> "Link | None":
        if self.bone is not None:
            return Link(self.obj, self.bone.parent)
        parent = self.obj.parent
        if parent is not None and self.obj.parent_type == "BONE" and parent.pose is not None:
            return Link(parent, parent.pose.bones.get(self.obj.parent_bone))
        return None if parent is None else Link(parent)

    def lineage(self) -> Iterator["Link"]:
        """This link, and then each that carries it."""
        link: Link | None = self
        while link is not None:
            yield link
            link = link.parent


class Subject(NamedTuple):
    link: Link
    point: Point = "AUTO"
    # The path is relative to this, or else to the world.
    reference: Link | None = None
    # Whether that is a camera, whose zoom counts too.
    through_lens: bool = False

    @property
    def links(self) -> list[Link]:
        """The link and its carriers, whose poses the path keeps."""
        return list(self.link.lineage())[:_MOST_CARRIERS]

    @property
    def ends(self) -> list[Link]:
        """The links whose places must be known."""
        return [self.link] if self.reference is None else [self.link, self.reference]

    @property
    def all_links(self) -> list[Link]:
        """Those, and all that carry them."""
        return list(dict.fromkeys(link for end in self.ends for link in end.lineage()))
