"""What pyorch raises and warns with."""

import warnings


class PyorchError(Exception):
    """A problem the user can fix. The message names the cause and the remedy."""


class PyorchWarning(UserWarning):
    """The result stands, with a caveat."""


def warn(message: str) -> None:
    """Issue a PyorchWarning from the calling line."""
    warnings.warn(message, PyorchWarning, stacklevel=2)
