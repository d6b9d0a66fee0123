"""The errors whose messages are written for the user."""


class InputError(ValueError):
    """Unusable input. The message gives the cause, the value and the next step."""


class GpuError(InputError):
    """The GPU is full, or has failed. No later frame would fare better."""


class SaveError(OSError):
    """A file could not be written, and any earlier one is whole. The message gives the cause and the next step."""

    def __str__(self) -> str:
        return self.strerror or super().__str__()


class FileHeldError(SaveError, PermissionError):
    """The earlier file cannot be replaced, as when a program on Windows has it open."""


def cause_of(error: BaseException) -> str:
    """Return, in one short line, what the error that lies behind this one says."""
    return " ".join(str(error.__cause__ or error).split())[:200] or type(error).__name__
