"""The exceptions and warnings that dfscomm raises."""


class DfsCommError(Exception):
    """Base of every dfscomm exception."""


class InputError(DfsCommError, ValueError):
    """Bad input. The command line prints the message and exits 2."""


class NoiseError(InputError):
    """The noise is unknown, unreadable, not unitary or not a finite group."""


class MethodError(InputError):
    """A method or protocol does not fit the noise."""


class LimitError(InputError):
    """The request is past a stated limit, or would not fit in memory."""


class BackendError(InputError):
    """The backend is unknown, out of reach or cannot run the code."""


class StateError(InputError):
    """The message state is unreadable or does not fit the code."""


class SnappedNoiseWarning(UserWarning):
    """Rounded generators were replaced by those of the exact finite group beside them."""
