"""The error that every command turns into one line and exit status 2."""


class InputError(ValueError):
    """Bad input. The message names the file or option, the place and the cause."""


class RefusedError(InputError):
    """A request that is well formed, and that the core refuses."""
