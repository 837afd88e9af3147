"""The one error that bad input raises."""


class ProblemError(ValueError):
    """A problem cannot be found, read or built. The message is one line that names the cause."""
