"""The error that the commands show as one line, with no traceback."""


class UsageError(ValueError):
    """Bad input: an argument, an option, a file or a folder."""
