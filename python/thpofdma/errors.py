"""The errors that bad input raises."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class InfeasibleError(InputError):
    """The targets cannot be met on this channel. `user` is the one at fault, if one is."""

    def __init__(self, message: str, user: int | None = None) -> None:
        super().__init__(message)
        self.user = user
