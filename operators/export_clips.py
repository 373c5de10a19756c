"""File > Export > Clips."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, Menu, PropertyGroup

from ..animation.errors import TCBError
from ..animation.exporting import cast
from ..animation.exporting.export import Exported, export_steps
from ..animation.exporting.exporters import AXES, WRITERS, ExportSettings
from ..state.context import chosen_objects
from .progress import WithProgress

_AXES = [(each, each, "") for each in AXES]
_MOST_WARNINGS = 20


class TCB_PG_exported_clip(PropertyGroup):
    use: BoolProperty(name="Export", description="Export this clip", default=True)


class TCB_OT_export_clips(WithProgress):
    """Write the selected character with all its clips, as splines, for a game engine"""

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

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return bool(chosen_objects(context))

    def invoke(self, context: Context, event: Event) -> set[str]:
        try:
            takes = cast.chosen(cast.takes_of(cast.objects_of(chosen_objects(context))), None)
        except TCBError as error:
            return self._refused(error)
        self.clips.clear()
        for take in takes:
            self.clips.add().name = take.name
        if not self.filepath:
            name = bpy.path.clean_name(chosen_objects(context)[0].name)
            self.filepath = str(Path(bpy.data.filepath).parent / f"{name}.{self.format.lower()}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, _context: Context) -> bool:
        """Keeps the file's ending and the format in step, whichever was changed."""
        path, before = Path(self.filepath), (self.filepath, self.format)
        suffix = path.suffix.lower()
        if suffix in WRITERS and getattr(self, "_format", self.format) == self.format:
            self.format = suffix[1:].upper()
        elif path.name:
            stem = self.filepath[: -len(suffix)] if suffix in WRITERS else self.filepath
            self.filepath = f"{stem}.{self.format.lower()}"
        self._format = self.format
        return before != (self.filepath, self.format)

    def draw(self, _context: Context) -> None:
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        axes = ("forward", "up") if self.format == "FBX" else ("y_up",)
        for name in ("format", "scale", *axes, "deform_only", "keep_stretch", "file_per_clip"):
            layout.prop(self, name)
        box = layout.box()
        box.label(text="Clips")
        box.prop(self, "pattern")
        column, matching = box.column(align=True), self._matching()
        column.use_property_split = False
        for clip in self.clips:
            if clip.name in matching:
                column.prop(clip, "use", text=clip.name, translate=False)
        self._format = self.format

    def _matching(self) -> list[str]:
        return cast.matching(self.clips.keys(), self.pattern or "*")

    def execute(self, context: Context) -> set[str]:
        return self.start(context) if self.options.is_invoke else super().execute(context)

    def steps(self, context: Context, invoked: bool) -> Generator[float, None, Any]:
        path = self.filepath
        if Path(path).suffix.lower() not in WRITERS:
            path += f".{self.format.lower()}"
        is_fbx = path.lower().endswith(".fbx")
        forward, up = (self.forward, self.up) if is_fbx else (None, "Y" if self.y_up else "Z")
        settings = ExportSettings(
            self.deform_only, self.scale, forward, up, self.file_per_clip, self.keep_stretch
        )
        ticked = [name for name in self._matching() if self.clips[name].use]
        names = ticked if self.clips else [self.pattern or "*"]
        return export_steps(path, chosen_objects(context), names, settings)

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
