"""The one error that users are meant to see."""


class InputError(ValueError):
    """Something that cannot be done with what was given. The message is one line: what, why, what to do."""
