"""The one exception for bad input. It lives in the lowest package because every layer raises it."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cure."""
