"""The errors that people are meant to read."""


class PainBciError(Exception):
    """The root of this program's errors. The message names the cause and the mend."""

    exit_status = 2


class InputError(PainBciError):
    """A file, stream, option or setting cannot be used."""


class RefusedError(PainBciError):
    """The gate turned a request down, and no current flowed for it."""


class FaultError(PainBciError):
    """A safety fault stopped the work."""

    exit_status = 3
