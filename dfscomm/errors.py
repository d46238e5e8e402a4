"""The exceptions and warnings that dfscomm raises."""


class DfsCommError(Exception):
    """Base of every dfscomm exception. The command line prints it and exits 1."""

    exit_status = 1


class InputError(DfsCommError, ValueError):
    """Bad input. The command line prints the message and exits 2."""

    exit_status = 2


class NoiseError(InputError):
    """The noise is unknown, unreadable, not unitary or not a finite group."""


class MethodError(InputError):
    """A method or protocol does not fit the noise."""


class LimitError(InputError):
    """The request is past a stated limit, or would not fit in memory."""


class BackendError(InputError):
    """The backend is unknown, out of reach or cannot run the code."""


class JobError(BackendError):
    """A job failed, was cancelled or gave no result. The command line exits 1."""

    exit_status = 1


class StateError(InputError):
    """The message state is unreadable or does not fit the code."""


class SnappedNoiseWarning(UserWarning):
    """Rounded generators were replaced by those of the exact finite group beside them."""


class DroppedMeasurementsWarning(UserWarning):
    """A state circuit ended in measurements, and the state before them is the message."""
