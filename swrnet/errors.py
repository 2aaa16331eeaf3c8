"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands print it with no traceback."""
