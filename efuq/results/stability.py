"""The word for the stability of a steady state or a cycle."""

from typing import Protocol


class Judged(Protocol):
    @property
    def stable(self) -> bool: ...

    @property
    def neutral(self) -> bool: ...


def verdict(judged: Judged) -> str:
    """It is unstable only where a mode is seen to grow."""
    return "stable" if judged.stable else "neutral" if judged.neutral else "unstable"
