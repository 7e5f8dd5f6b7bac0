"""The errors that a user can cure. Their text names the cause and the cure."""


class FasnmpcError(Exception):
    """Base class: commands print these without a traceback."""


class InputError(FasnmpcError, ValueError):
    """A parameter, file or message is wrong."""


class BuildError(FasnmpcError):
    """Compiled code could not be generated, built or loaded."""
