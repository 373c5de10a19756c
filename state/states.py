"""Which of the three states some owners are in, and what the panel must say of that."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..animation.bindings import Binding
from ..animation.output.bake.staleness import Verdict, verdict_on
from ..animation.output.exact.obstacles import obstacle_to
from ..animation.output.exact.overrides import has_library_solo
from ..animation.output.exact.switch import problems_of
from ..animation.output.handles import driving
from ..animation.storage import live_track

EDITED = "The bake was edited by hand. Keep or drop those edits first"


@dataclass(frozen=True)
class States:
    """How many owners play their plain keys, are Live, and are baked."""

    keys: int = 0
    live: int = 0
    baked: int = 0
    is_edited: bool = False
    is_out_of_date: bool = False
    # Whether all that play their plain keys have Drive Handles on.
    is_driven: bool = False
    # Why Live cannot play for one of those, and whether it would otherwise.
    obstacle: str | None = None
    is_paused: bool = False
    # Why some tracks of those that are Live play their plain keys.
    problems: tuple[str, ...] = ()
    # An override whose library has a solo track that the override does not want.
    under_library: str | None = None


def is_any_edited(bindings: Sequence[Binding]) -> bool:
    return any(verdict_on(binding) == Verdict.EDITED for binding in bindings if binding.is_baked)


def states_of(bindings: Sequence[Binding]) -> States:
    live = [each for each in bindings if each.is_live]
    plain = [each for each in bindings if not each.is_baked and not each.is_live]
    hindered = [(each, why) for each in plain if (why := obstacle_to(each.owner)) is not None]
    return States(
        keys=len(plain),
        live=len(live),
        baked=len(bindings) - len(plain) - len(live),
        is_edited=is_any_edited(bindings),
        is_out_of_date=any(
            each.is_baked and verdict_on(each) != Verdict.BAKED for each in bindings
        ),
        is_driven=all(driving.is_driven(each.source) for each in plain),
        obstacle=next((f"{each.owner.name} cannot be Live: {why}" for each, why in hindered), None),
        is_paused=any(live_track.is_wanted(each.owner, each.source) for each, _ in hindered),
        under_library=next(
            (
                each.owner.name
                for each in bindings
                if not each.is_live and has_library_solo(each.owner)
            ),
            None,
        ),
        problems=tuple(text for each in live for text in problems_of(each)),
    )
