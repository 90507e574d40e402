"""The errors and the warning that reach users. Each message names its cause and its cure."""


class RulactError(Exception):
    """A failure that is reported as one message, with no traceback."""


class InputError(RulactError, ValueError):
    """A bad argument or file."""


class FusionError(InputError):
    """A sound scan that the chosen fusion rule cannot use."""


class MissingDependencyError(RulactError, ImportError):
    """GNU Radio or an optional package is absent."""


class RigError(RulactError, RuntimeError):
    """A positioner, beamformer or sample stream failed."""


class RulactWarning(UserWarning):
    """The result stands, but part of it is ambiguous or less sure than usual."""


class Cancelled(RulactError):
    """The caller called a fit off, so it has no result."""


class Unfit(FusionError):
    """Why sparse fusion cannot take a scan that the other rules may."""
