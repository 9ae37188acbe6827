"""A spread that is given relative to the model's own value."""

import math
from dataclasses import dataclass

from modelspec.distributions.continuous import LogNormal
from modelspec.errors import InputError


@dataclass(frozen=True)
class RelativeSpread:
    """What `cv(...)` stands for. It becomes a distribution once the value is known."""

    cv: float

    def __post_init__(self) -> None:
        if not 0 < self.cv * abs(self.cv) < math.inf:
            raise InputError(
                f"In {self}, the coefficient of variation must be a finite number above 0, such "
                "as 0.1 for 10 %. For equal cells, set the value instead."
            )

    def __str__(self) -> str:
        return f"cv({self.cv})"

    @staticmethod
    def suits(value: float) -> bool:
        """Whether a lognormal distribution can have this mean."""
        return 0 < value < math.inf

    def about(self, name: str, value: float) -> LogNormal:
        """The lognormal distribution of `name`, whose mean is `value`."""
        if not self.suits(value):
            raise InputError(
                f"Cannot vary {name!r} by {self}: that needs a finite value above 0, and the "
                f"model's is {value:g}. Give a distribution such as normal(mean, sd) instead."
            )
        variance = math.log1p(self.cv**2)
        return LogNormal(math.log(value) - variance / 2, math.sqrt(variance))
