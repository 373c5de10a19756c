"""File > Import > 3D Studio Animation, and dropping such a file on the window."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, FileHandler, Menu, Operator, OperatorFileListElement
from bpy_extras.io_utils import ImportHelper, poll_file_object_drop

from ..animation.errors import TCBError
from ..animation.importing import Imported, import_3ds
from ..formats.studio import SUFFIXES


class TCB_OT_import_3ds(Operator, ImportHelper):
    """Import a 3D Studio scene with its TCB keys, baked and ready to edit"""

    bl_idname = "tcb.import_3ds"
    bl_label = "Import 3D Studio"
    bl_options = {"REGISTER", "UNDO", "PRESET"}

    filter_glob: StringProperty(default=";".join(f"*{end}" for end in SUFFIXES), options={"HIDDEN"})
    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"})
    files: CollectionProperty(
        type=OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"}
    )
    scale: FloatProperty(
        name="Scale",
        description="Multiply every length by this. Many scenes are thousands of units across",
        default=1.0,
        min=1e-6,
        soft_min=0.001,
        soft_max=1000.0,
        precision=3,
    )
    absolute_rotations: BoolProperty(
        name="Absolute Rotations",
        description="Read each rotation key as a pose, not as a turn from the key before. "
        "Files from Blender's Autodesk 3DS exporter need this",
    )

    def invoke(self, context: Context, event: Event) -> Any:
        return self.invoke_popup(context)

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        self.layout.prop(self, "scale")
        self.layout.prop(self, "absolute_rotations")

    def execute(self, context: Context) -> set[str]:
        chosen = [Path(self.directory, file.name) for file in self.files if file.name]
        objects = []
        for path in chosen or [Path(self.filepath)]:
            try:
                done = import_3ds(
                    path, scale=self.scale, absolute_rotations=self.absolute_rotations
                )
            except TCBError as error:
                self.report({"ERROR"}, str(error))
            else:
                objects += done.objects
                self._report_on(done)
        if not objects:
            return {"CANCELLED"}
        # In another mode, the selection belongs to the work in hand.
        if context.mode == "OBJECT":
            for obj in context.selected_objects:
                obj.select_set(False)
            shown = [obj for obj in objects if obj.visible_get()]
            for each in shown:
                each.select_set(True)
            if shown:
                context.view_layer.objects.active = shown[0]
        return {"FINISHED"}

    def _report_on(self, done: Imported) -> None:
        # The status bar shows only the last report; the Info editor has them all.
        for note in done.report.warnings:
            self.report({"WARNING"}, str(note))
        self.report({"WARNING" if done.report.warnings else "INFO"}, done.summary)


class TCB_FH_3ds(FileHandler):
    bl_idname = "TCB_FH_3ds"
    bl_label = "3D Studio Animation"
    bl_import_operator = TCB_OT_import_3ds.bl_idname
    bl_file_extensions = ";".join(SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(poll_file_object_drop(context))


def _draw_menu_entry(menu: Menu, context: Context) -> None:
    menu.layout.operator(TCB_OT_import_3ds.bl_idname, text="3D Studio Animation (.3ds, .prj)")


def register() -> None:
    bpy.utils.register_class(TCB_OT_import_3ds)
    bpy.utils.register_class(TCB_FH_3ds)
    bpy.types.TOPBAR_MT_file_import.append(_draw_menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_draw_menu_entry)
    bpy.utils.unregister_class(TCB_FH_3ds)
    bpy.utils.unregister_class(TCB_OT_import_3ds)
