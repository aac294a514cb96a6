"""What pyorch raises and warns with."""


class PyorchError(Exception):
    """A problem the user can fix. The message names the cause and the remedy."""


class PyorchWarning(UserWarning):
    """The result stands, with a caveat."""
