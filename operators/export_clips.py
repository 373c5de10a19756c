"""File > Export > Clips."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, Menu, PropertyGroup, UILayout

from ..animation.errors import TCBError
from ..animation.exporting import choosing, exporter_options
from ..animation.exporting.export import Exported, export_steps
from ..animation.exporting.exporter_options import CUSTOM_PROPERTIES, DEFORM_ONLY, MODIFIERS
from ..animation.exporting.settings import AXES, SUFFIXES, ExportSettings
from ..state.context import chosen_objects
from .progress import WithProgress

_AXES = [(axis, axis, "") for axis in AXES]
_MOST_WARNINGS = 20


class TCB_PG_exported_clip(PropertyGroup):
    use: BoolProperty(name="Export", description="Export this clip", default=True)
    # A camera's own clip, which only FBX can hold.
    is_lens: BoolProperty()


def _presets(properties: Any, _context: Context, _text: str) -> list[str]:
    return list(exporter_options.presets_of(f".{properties.format.lower()}"))


def _options_by_field(suffix: str) -> dict[str, str]:
    """The exporter's options that fields of the dialog stand for."""
    shared = {
        "modifiers": MODIFIERS,
        "custom_properties": CUSTOM_PROPERTIES,
        "deform_only": DEFORM_ONLY,
    }
    own = {"y_up": "export_yup"}
    if suffix == ".fbx":
        own = {"scale": "global_scale", "forward": "axis_forward", "up": "axis_up"}
        own["embed_textures"] = "embed_textures"
    return {field: names[suffix] for field, names in shared.items()} | own


class TCB_OT_export_clips(WithProgress):
    """Write the selected character with all its clips for a game engine"""

    bl_idname = "tcb.export_clips"
    bl_label = "Export Clips"
    bl_options = {"PRESET"}
    doing, cancelled = "Exporting clips", "Export cancelled"

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_PRESET"})
    filter_glob: StringProperty(default="*.glb;*.fbx", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    format: EnumProperty(
        name="Format",
        items=[
            ("GLB", "glTF (.glb)", "For Godot, three.js and most others"),
            ("FBX", "FBX", "For Unity and Unreal"),
        ],
    )
    clips: CollectionProperty(type=TCB_PG_exported_clip, options={"SKIP_SAVE", "SKIP_PRESET"})
    pattern: StringProperty(
        name="Only",
        description="Export only the clips that match a pattern, such as Walk*",
        options={"SKIP_SAVE"},
    )
    file_per_clip: BoolProperty(
        name="A File for Each Clip", description="Write Name@Walk, Name@Run and so on"
    )
    deform_only: BoolProperty(
        name="Deform Bones Only", description="Leave out control bones. Their effect stays"
    )
    keep_stretch: BoolProperty(
        name="Keep Stretch",
        description="Export the stretch of bones even where it puts the joints below them out of "
        "place in an engine",
    )
    scale: FloatProperty(
        name="Scale", description="Multiply every length by this", default=1, min=0.001, max=1000
    )
    forward: EnumProperty(name="Forward", items=_AXES, default="-Z")
    up: EnumProperty(name="Up", items=_AXES, default="Y")
    y_up: BoolProperty(name="+Y Up", description="As glTF asks. Otherwise Z is up", default=True)
    splines: EnumProperty(
        name="Splines",
        items=[
            ("all", "All Clips", "Every clip goes out as a spline through its keys"),
            ("used", "Where Used", "A clip that has no TCB settings goes out as it plays"),
        ],
    )
    one_clip: BoolProperty(
        name="One Clip",
        description="Write the scene as it plays over its range, as for a cut scene",
    )
    sample_rate: FloatProperty(
        name="Sample Rate",
        description="Samples in a second. With 0, one on each frame",
        min=0,
        soft_max=120,
        step=100,
        precision=0,
    )
    meshes: BoolProperty(
        name="Meshes", description="Without them, the file has only the animation", default=True
    )
    modifiers: BoolProperty(
        name="Apply Modifiers", description="Export meshes as the viewport shows them", default=True
    )
    embed_textures: BoolProperty(name="Embed Textures", description="Put the images into the file")
    custom_properties: BoolProperty(name="Custom Properties", description="Export them too")
    exporter_preset: StringProperty(
        name="Exporter Preset",
        description="A preset that you saved in Blender's own exporter for this format. Its "
        "choice of objects and of animation does not count",
        search=_presets,
        search_options={"SORT"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return bool(chosen_objects(context))

    def invoke(self, context: Context, event: Event) -> set[str]:
        try:
            objects = choosing.objects_of(chosen_objects(context))
            takes = choosing.takes_of(choosing.clip_owners(objects, with_lenses=True))
        except TCBError as error:
            return self._refused(error)
        self.clips.clear()
        for take in takes:
            clip = self.clips.add()
            clip.name = take.name
            clip.is_lens = all(part.owner.id_type == "CAMERA" for part in take.parts)
        if not self.properties.is_property_set("splines", ghost=False):
            self.splines = "used"
        if not self.filepath:
            name = bpy.path.clean_name(chosen_objects(context)[0].name)
            self.filepath = str(Path(bpy.data.filepath).parent / f"{name}.{self.format.lower()}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Context) -> bool:
        """Keeps the file's ending and the format in step, whichever was changed."""
        path, before = Path(self.filepath), (self.filepath, self.format)
        suffix = path.suffix.lower()
        if suffix in SUFFIXES and getattr(self, "_format", self.format) == self.format:
            self.format = suffix[1:].upper()
        elif path.name:
            stem = self.filepath[: -len(suffix)] if suffix in SUFFIXES else self.filepath
            self.filepath = f"{stem}.{self.format.lower()}"
        self._format = self.format
        if self.exporter_preset not in _presets(self, context, ""):
            self.exporter_preset = ""
        return before != (self.filepath, self.format)

    def _preset(self, suffix: str) -> dict[str, Any]:
        name = self.exporter_preset
        return exporter_options.read_preset(suffix, name) if name else {}

    def draw(self, _context: Context) -> None:
        layout, suffix = self.layout, f".{self.format.lower()}"
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.prop(self, "format")
        layout.prop(self, "exporter_preset", placeholder="None")
        try:
            preset = self._preset(suffix)
        except TCBError as error:
            preset = {}
            layout.label(text=str(error), icon="ERROR")
        # What the preset decides is not offered.
        decided = {field for field, name in _options_by_field(suffix).items() if name in preset}
        axes, textures = (
            (["y_up"], []) if suffix == ".glb" else (["forward", "up"], ["embed_textures"])
        )
        model = [
            "meshes",
            "modifiers",
            *textures,
            "custom_properties",
            "deform_only",
            "keep_stretch",
        ]
        for fields in (["scale", *axes], model):
            column = layout.column()
            for field in (field for field in fields if field not in decided):
                row = column.row()
                row.active = self.meshes or field not in ("modifiers", "embed_textures")
                row.prop(self, field)
        self._draw_clips(layout.box(), suffix)
        self._format = self.format

    def _draw_clips(self, box: UILayout, suffix: str) -> None:
        box.label(text="Clips")
        column = box.column()
        column.prop(self, "sample_rate")
        column.prop(self, "one_clip")
        if not self.one_clip:
            for field in ("file_per_clip", "splines", "pattern"):
                column.prop(self, field)
            column = box.column(align=True)
            column.use_property_split = False
            for clip in self._listed(suffix):
                column.prop(clip, "use", text=clip.name, translate=False)

    def _listed(self, suffix: str) -> list[TCB_PG_exported_clip]:
        names = choosing.matching(self.clips.keys(), self.pattern or "*")
        return [c for c in self.clips if c.name in names and (suffix == ".fbx" or not c.is_lens)]

    def execute(self, context: Context) -> set[str]:
        return self.start(context) if self.options.is_invoke else super().execute(context)

    def steps(self, context: Context, invoked: bool) -> Generator[float, None, Any]:
        path = self.filepath
        if Path(path).suffix.lower() not in SUFFIXES:
            path += f".{self.format.lower()}"
        suffix = Path(path).suffix.lower()
        is_fbx, fields = suffix == ".fbx", _options_by_field(suffix)
        offered = (
            name for name in ("modifiers", "custom_properties", "embed_textures") if name in fields
        )
        settings = ExportSettings(
            deform_only=self.deform_only,
            scale=self.scale,
            forward=self.forward if is_fbx else None,
            up=self.up if is_fbx else "Y" if self.y_up else "Z",
            file_per_clip=self.file_per_clip and not self.one_clip,
            keep_stretch=self.keep_stretch,
            splines=None if self.one_clip else self.splines,
            one_clip=self.one_clip,
            meshes=self.meshes,
            sample_rate=self.sample_rate or None,
            exporter={fields[name]: getattr(self, name) for name in offered} | self._preset(suffix),
        )
        ticked = [clip.name for clip in self._listed(suffix) if clip.use]
        names = ticked if self.clips else [self.pattern or "*"]
        owners = chosen_objects(context)
        return (yield from export_steps(path, owners, None if self.one_clip else names, settings))

    def finished(self, exported: Exported) -> None:
        for note in exported.warnings[:_MOST_WARNINGS]:
            self.report({"WARNING"}, str(note))
        self.report({"WARNING" if exported.warnings else "INFO"}, exported.summary)


def _draw_menu_entry(menu: Menu, _context: Context) -> None:
    menu.layout.operator(TCB_OT_export_clips.bl_idname, text="TCB Clips (.glb, .fbx)")


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_PG_exported_clip, TCB_OT_export_clips]
)


def register() -> None:
    _register()
    bpy.types.TOPBAR_MT_file_export.append(_draw_menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_draw_menu_entry)
    _unregister()
