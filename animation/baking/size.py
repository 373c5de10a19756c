"""Refuses a bake that would make more keys than a file can sensibly hold."""

from collections.abc import Iterator

from ..errors import TCBError
from . import dense
from .plan import Plan, build_curves
from .results import count_keys

MAX_KEYS = 20_000_000


def check_size(plans: list[Plan]) -> None:
    """Judges by the splines, before any is sampled."""
    total = sum(result.size for plan in plans for result in plan.results.values())
    if total > MAX_KEYS:
        motions = [(m, plan) for plan in plans for r in plan.results.values() for m in r.motions]
        longest, plan = max(motions, key=lambda each: count_keys(each[0], each[1].options))
        start, end = dense.span_of(longest, plan.options)
        pace, remedy = f" at step {plan.options.step:g}", "Raise step or set frame_range"
        if plan.options.output == "compact":
            pace, remedy = "", "Set a shorter frame_range"
        raise plan.binding.error(
            longest.track.path,
            f"with frames {start:g} to {end:g}{pace}, this bake would make "
            f"about {total:,.0f} keys, and the limit is {MAX_KEYS:,}. {remedy}",
        )


def build_within_limit(plans: list[Plan]) -> Iterator[int]:
    """Builds the curves and counts them, since compact output cannot say its size before."""
    made = 0
    for plan in plans:
        for count in build_curves(plan):
            made += count
            if made > MAX_KEYS:
                compact = plan.options.output == "compact"
                remedy = "tolerance and angle_tolerance" if compact else "step"
                raise TCBError(
                    f"{plan.binding.owner.name}: this bake would make more than the limit of "
                    f"{MAX_KEYS:,} keys. Raise {remedy}, or set frame_range"
                )
            yield 1
