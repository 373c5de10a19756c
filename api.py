"""The scripting API. Bad input raises a `TCBError`, which is a `ValueError`, and changes nothing.

An owner is any data-block with an action: an object, a camera, shape keys, a material.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bpy.types import ID, Object

from .animation import importing
from .animation.bindings import require_binding
from .animation.errors import TCBError
from .animation.exporting.export import Exported, export_steps
from .animation.exporting.settings import ExportSettings
from .animation.fitting import fit as _fit
from .animation.fitting.results import FitReport
from .animation.keys import changing_options, keeping, tuning, using_splines
from .animation.keys.tuning import KeySettings
from .animation.options import Options
from .animation.output import switching
from .animation.output.bake import baking as _bake
from .animation.output.bake import lifecycle
from .animation.output.bake.lifecycle import Outcome
from .animation.reading import dismissals
from .animation.report import Note, Report

__all__ = [
    "Exported",
    "FitReport",
    "KeySettings",
    "Options",
    "Outcome",
    "Report",
    "TCBError",
    "bake",
    "discard",
    "dismiss",
    "drive_handles",
    "edit_keys",
    "export_clips",
    "finalise",
    "fit",
    "get_key",
    "get_options",
    "import_3ds",
    "keep_edits",
    "live",
    "make_source_local",
    "set_key",
    "set_options",
    "use_spline",
]


def set_key(
    owner: ID, data_path: str, frame: float, index: int | None = None, **settings: float
) -> None:
    """Sets any of `tension`, `continuity`, `bias`, `ease_to` and `ease_from` on a source key.

    `frame` is in the action's own time. Without `index`, every channel keyed on that frame changes.
    If the owner is baked, it plays the change at once.
    """
    tuning.set_key(owner, data_path, frame, index, settings)


def get_key(owner: ID, data_path: str, frame: float, index: int | None = None) -> KeySettings:
    """A source key's settings. Without `index`, those of the first channel that is tuned."""
    return tuning.get_key(owner, data_path, frame, index)


def get_options(owner: ID) -> Options:
    """The options that are stored on the owner's source."""
    return require_binding(owner).options


def set_options(owner: ID, **options: Any) -> None:
    """Stores options on the owner's source, for every later bake."""
    changing_options.set_options(owner, options)


def drive_handles(owners: ID | Iterable[ID], on: bool = True, *, replace: bool = False) -> Outcome:
    """Keeps the Bézier handles of the owners' sources on their splines from now on, or stops.

    Handles and interpolation that were set by hand are refused, unless `replace` is true. Keys
    that a script moves are followed at the next `view_layer.update()`, or by another call of this.
    """
    return switching.drive_handles(owners, on, replace)


def bake(
    owners: ID | Iterable[ID],
    *,
    clips: str = "active",
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Report:
    """Bakes all the owners or none. The options hold for this call alone.

    `clips="playing"` also bakes the splines that NLA strips play, and "all" every strip's action.
    `progress` is called with the part that is done, from 0 to 1; an exception from it cancels.
    """
    return _bake.bake(owners, clips=clips, progress=progress, **options)


def live(owners: ID | Iterable[ID], on: bool = True, exact: bool = True) -> Outcome:
    """Has the owners play their splines while their sources stay assigned, or stops that.

    With `exact`, a solo track plays them. Without it the sources' own handles do, as after a click.
    """
    return switching.set_live(owners, on, exact)


def use_spline(owner: ID, data_paths: str | Iterable[str], on: bool = True) -> None:
    """Makes these tracks splines, or leaves them to Blender. See the option `tracks`."""
    using_splines.use_spline(owner, data_paths, on)


def keep_edits(owners: ID | Iterable[ID]) -> Outcome:
    """Turns what was keyed or changed on the owners' bakes into source keys, and goes Live."""
    return keeping.keep_edits(owners)


def dismiss(owners: ID | Iterable[ID], warnings: Iterable[Note]) -> None:
    """Leaves these warnings of a report out of later bakes, until their tracks' keys change."""
    dismissals.dismiss_warnings(owners, warnings)


def edit_keys(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back in place of the baked actions."""
    return lifecycle.edit_keys(owners)


def finalise(owners: ID | Iterable[ID], take_name: bool = False) -> Outcome:
    """Cuts the baked actions' ties to their sources, which stay in the file.

    With `take_name`, each result gets its source's name, and the source the ending ".source".
    """
    return lifecycle.finalise(owners, take_name)


def export_clips(
    path: str | os.PathLike[str],
    owners: ID | Iterable[ID],
    clips: Iterable[str] | None = None,
    *,
    deform_only: bool = False,
    scale: float = 1.0,
    forward: str | None = None,
    up: str = "Y",
    file_per_clip: bool = False,
    keep_stretch: bool = False,
    splines: str | None = None,
    one_clip: bool = False,
    meshes: bool = True,
    sample_rate: float | None = None,
    exporter: Mapping[str, Any] | None = None,
) -> Exported:
    """Writes a .glb or .fbx file with one clip for each source. The open file stays as it is.

    `clips` are names or patterns such as "Walk*". Without them, all clips go out. Each goes out as
    a spline, but with `splines="used"` one that has no TCB data goes out as it plays. `one_clip`
    writes the scene as it plays instead. `exporter` has options of Blender's own exporter.
    """
    settings = ExportSettings(
        deform_only=deform_only,
        scale=scale,
        forward=forward,
        up=up,
        file_per_clip=file_per_clip,
        keep_stretch=keep_stretch,
        splines=splines,
        one_clip=one_clip,
        meshes=meshes,
        sample_rate=sample_rate,
        exporter={} if exporter is None else exporter,
    )
    return _bake.run_to_end(export_steps(path, owners, clips, settings))


def discard(owners: ID | Iterable[ID]) -> Outcome:
    """Puts the sources back and deletes the baked actions, unless in use or edited by hand."""
    return lifecycle.discard(owners)


def make_source_local(owners: ID | Iterable[ID]) -> Outcome:
    """Gives the owners local copies of their linked sources, so that these can be tuned."""
    return lifecycle.make_sources_local(owners)


def fit(
    owners: ID | Iterable[ID],
    tolerance: float | None = None,
    angle_tolerance: float | None = None,
    poses: int | str | None = None,
    frames: Iterable[int] | str | None = None,
    *,
    distance: float | None = None,
    plant: bool = True,
    clips: str = "active",
    take_name: bool = False,
    frame_range: tuple[float, float] | None = None,
    only_selected_bones: bool = False,
    corners: bool = True,
    progress: Callable[[float], object] | None = None,
) -> FitReport:
    """Gives the owners new sources with few TCB keys for what they play, and leaves them Live.

    No joint moves further in the world than `distance`, and with `plant`, one that rests moves 0.3
    of that. The keys keep within the tolerances, unless `poses` asks for that many frames that all
    tracks share, or `frames` names those: a list, or "markers". Without `corners`, continuity stays
    0. With `take_name`, the result takes the clip's name, and the capture is no longer a clip.
    """
    return _fit.fit(
        owners,
        tolerance=tolerance,
        angle_tolerance=angle_tolerance,
        poses=poses,
        frames=frames,
        distance=distance,
        plant=plant,
        clips=clips,
        take_name=take_name,
        frame_range=frame_range,
        only_selected_bones=only_selected_bones,
        corners=corners,
        progress=progress,
    )


def import_3ds(
    path: str | os.PathLike[str], *, scale: float = 1.0, absolute_rotations: bool = False
) -> list[Object]:
    """Imports a .3ds or .prj file, and returns the new objects, baked.

    What was mended is logged as a warning, and what was left out at the level INFO.
    """
    imported = importing.import_3ds(path, scale=scale, absolute_rotations=absolute_rotations)
    imported.log()
    return imported.objects
