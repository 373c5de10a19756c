"""Which of the three states some clips are in, and what the panel must say of that."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..animation.bindings import Binding
from ..animation.blender.data_paths import split_bone
from ..animation.blender.slot_keys import SlotKeys
from ..animation.output.bake.staleness import Verdict, verdict_on
from ..animation.output.exact.obstacles import obstacle_to
from ..animation.output.exact.overrides import has_library_solo
from ..animation.output.handles.traces import is_traced
from ..animation.output.switching import review_of
from ..animation.reading.chosen_tracks import chosen_tracks
from ..animation.storage import live_track, made_from
from ..animation.storage.stored_options import is_driven
from .key_lists import name_of

EDITED = "The bake was edited by hand. Keep or drop those edits first"


@dataclass(frozen=True)
class States:
    """How many of the clips that play are plain keys, Live, and baked."""

    keys: int = 0
    live: int = 0
    baked: int = 0
    # Whether a clip that is being edited is Live while none is baked, and has Exact ticked.
    is_live: bool = False
    is_exact: bool = False
    is_edited: bool = False
    is_out_of_date: bool = False
    # Why Exact cannot play for one of those clips.
    obstacle: str | None = None
    # The bones, or else the tracks, of those clips that are splines. None stands for all.
    splines: tuple[str, ...] | None = None
    # Why some tracks of Live clips play their plain keys, and where their handles are off.
    problems: tuple[str, ...] = ()
    strays: tuple[str, ...] = ()
    # An override whose library has a solo track that the override does not want.
    under_library: str | None = None


def is_any_edited(bindings: Sequence[Binding]) -> bool:
    return any(verdict_on(binding) == Verdict.EDITED for binding in bindings if binding.is_baked)


def _spline_tracks(binding: Binding) -> Collection[str]:
    source = binding.source
    if is_driven(source):
        return [path for path, note in made_from.notes_of(source).items() if is_traced(note)]
    return chosen_tracks(source, SlotKeys.of(source), binding.options)


def _splines(bindings: Sequence[Binding]) -> tuple[str, ...] | None:
    if all(b.options.tracks == "all" and (b.is_live or b.is_baked) for b in bindings):
        return None
    names: list[str] = []
    for binding in bindings:
        if binding.options.tracks == "chosen":
            names += (
                split_bone(path)[0] or name_of(path) for path in sorted(_spline_tracks(binding))
            )
        elif binding.is_live or binding.is_baked:
            names.append(binding.owner.name)
    return tuple(dict.fromkeys(names))


def states_of(playing: Sequence[Binding]) -> States:
    edited = [binding for binding in playing if binding.is_current] or playing
    reviews = [(each, review) for each in playing if (review := review_of(each)) is not None]
    verdicts = {verdict_on(binding) for binding in playing if binding.is_baked}
    baked = sum(binding.is_baked for binding in playing)
    obstacles = (f"{b.owner.name}: {why}" for b in edited if (why := obstacle_to(b.owner)))
    taken_over = (b.owner.name for b in edited if not b.is_exact and has_library_solo(b.owner))
    return States(
        keys=len(playing) - baked - len(reviews),
        live=len(reviews),
        baked=baked,
        is_live=any(b.is_live for b in edited) and not any(b.is_baked for b in edited),
        is_exact=any(not b.is_baked and live_track.is_wanted(b.owner, b.source) for b in edited),
        is_edited=Verdict.EDITED in verdicts,
        is_out_of_date=Verdict.OUT_OF_DATE in verdicts,
        obstacle=next(obstacles, None),
        splines=_splines(edited),
        problems=tuple(dict.fromkeys(text for _, r in reviews for text in r.problems.values())),
        strays=tuple(
            text for b, review in reviews for text in review.describe_strays(b.owner.name)
        ),
        under_library=next(taken_over, None),
    )
