"""The errors that reach a user. Each message is one line: the value, the rule, the way out."""


class EigenracError(Exception):
    """A tool or a check failed. The command line exits with status 1."""


class InputError(EigenracError, ValueError):
    """A file, an array or an option is wrong. The command line exits with status 2."""


class EigenracWarning(UserWarning):
    """The result stands, but the user should know something about it."""
