"""The errors that reach a user. Each message is one line: the value, the rule, the way out.

A message names an option by putting its flag, with or without one value, in backticks. The command
line shows the flag, and a Python caller reads the parameter. All other text stays as it is written.

>>> error = InputError("`--guard-bits` takes 0 to 6: lower it, or use `--arch compact`")
>>> print(error)
guard_bits takes 0 to 6: lower it, or use arch="compact"
>>> print(with_flags(error))
--guard-bits takes 0 to 6: lower it, or use --arch compact
"""

import re

_NAMED_OPTION = re.compile(r"`--(?P<name>[a-z][a-z0-9-]*)(?: (?P<value>[^`\s]+))?`")


def named(option: str) -> str:
    """``option`` as a message writes it. Text that is not a flag stays as it is."""
    return f"`{option}`" if option.startswith("--") else option


def as_written(message: object) -> str:
    """The text of ``message`` with its options still in backticks, to go into another message."""
    return Exception.__str__(message) if isinstance(message, Diagnostic) else str(message)


def with_flags(message: object) -> str:
    """The text of ``message`` for the command line."""
    return _NAMED_OPTION.sub(lambda option: option[0].strip("`"), as_written(message))


def _as_parameter(option: re.Match[str]) -> str:
    name, value = option["name"].replace("-", "_").replace("ebn0", "ebn0_db"), option["value"]
    # A word in capitals, such as FILE, only stands for a value.
    if value is None or (value.isalpha() and value.isupper()):
        return name
    if name == "engine":
        return f"the {value} engine"
    is_literal = value.replace(".", "", 1).isdigit() or value.startswith("'")
    return f"{name}={value}" if is_literal else f'{name}="{value}"'


class Diagnostic(Exception):
    """An error or a warning, whose ``str`` names each option as a Python parameter."""

    def __str__(self) -> str:
        return _NAMED_OPTION.sub(_as_parameter, as_written(self))


class EigenracError(Diagnostic):
    """A tool or a check failed. The command line exits with status 1."""


class InputError(EigenracError, ValueError):
    """A file, an array or an option is wrong. The command line exits with status 2."""


class EigenracWarning(Diagnostic, UserWarning):
    """The result stands, but the user should know something about it."""
