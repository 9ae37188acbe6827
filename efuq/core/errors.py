"""Errors and warnings of a computation on valid input."""


class ComputationError(RuntimeError):
    """A computation failed. The message says where, why, and what to try."""


class NoCycleError(ComputationError):
    """The initial state leads to no limit cycle. The message says what it does instead."""


class ResultWarning(UserWarning):
    """A result may mislead. The same text stands in the result's `warnings`."""
