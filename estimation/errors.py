"""The one exception that means "the input is at fault, not the program"."""


class InputRefused(ValueError):
    """A file, structure or setting cannot be used. The message names the cause and the cure."""
