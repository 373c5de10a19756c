"""The errors that a user can put right."""


class TCBError(ValueError):
    """A refusal that names its cause and its place. Nothing was changed."""


class MissingSourceError(TCBError):
    """A baked action has outlived the action that it was baked from."""


class LinkedSourceError(TCBError):
    """The source belongs to another file, so Blender would not save a change to it."""


class TooManyKeysError(TCBError):
    """More keys would be made than there is room for."""
