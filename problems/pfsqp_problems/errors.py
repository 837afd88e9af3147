"""The one error that bad input raises."""


class ProblemError(ValueError):
    """A problem cannot be found, read or built. The message is one line that names the cause."""


class UnsupportedProblemError(ProblemError):
    """The model is sound, but is of a kind that cannot be solved here, such as an integer one."""


def one_line(error: BaseException) -> str:
    """Another library's exception, worded to be the cause in a `ProblemError`."""
    return " ".join(f"{type(error).__name__}: {error}".split())
