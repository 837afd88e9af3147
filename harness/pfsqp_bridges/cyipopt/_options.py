"""cyipopt's way of giving an option."""

from typing import Any

from pfsqp_bridges.options import TABLE, is_option, read_settings, unknown_option


def checked_option(name: str | bytes, value: Any) -> tuple[str, Any]:
    """Either may be bytes. A bad one raises TypeError, which is what cyipopt's users catch."""
    text, value = str(as_text(name)), as_text(value)
    if not is_option(text):
        raise TypeError(unknown_option(text))
    if text in TABLE and text != "option_file_name":  # the file is read when the solve begins
        try:
            read_settings({text: value})
        except ValueError as error:
            raise TypeError(str(error)) from None
    return text, value


def as_text(given: Any) -> Any:
    return given.decode() if isinstance(given, bytes) else given
