"""What the modal operators share."""

from collections.abc import Callable

from bpy.types import Context, Operator

from ..animation.errors import TCBError
from ..animation.sync.edits import Edit


def handle_event(
    operator: Operator, context: Context, edit: Edit, work: Callable[[], set[str]]
) -> set[str]:
    """Any error cancels the operator, and so does an interruption of its edit."""
    result = {"CANCELLED"}
    try:
        if not edit.is_interrupted:
            result = work()
    except TCBError as error:
        operator.report({"ERROR"}, str(error))
    finally:
        if result == {"CANCELLED"}:
            operator.cancel(context)
    return result
