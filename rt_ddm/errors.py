"""The one error that bad input raises."""


class InputError(ValueError):
    """Unusable input. The message gives the cause, the value and the next step."""
