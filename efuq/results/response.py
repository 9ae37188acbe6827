"""The result of `response`."""

from dataclasses import dataclass, field

from efuq.core.types import Array
from efuq.results.axes import axes
from efuq.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(Result):
    """How a cycle's phase answers a small kick, and its period a small change of each parameter.

    Attributes:
        method: "ensemble", "equation-free" or "galerkin".
        period: The period, in the model's unit of time.
        marker: The species at whose peak the time is 0.
        stable: Whether the cycle is stable.
        time: Even times from 0 to the period, of shape (times,).
        response: For each species, the advance in units of time for each unit of a kick to all
            cells at that time, of shape (times,).
        period_sensitivity: dT/dp for each parameter p, by falling size of `relative_sensitivity`.
            A varied one shifts alike in every cell. It is NaN where there is no derivative.
        relative_sensitivity: (p/T) dT/dp: the percent by which the period grows for 1 % more of p.
        parameters: Each parameter's value, or its mean over the cells.
        initial_sensitivity: dT/dx for each initial value x that sets a conserved total on which the
            period depends.
        outline_time: For pictures, uneven times that resolve every spike, of shape (points,).
        outline: Each species' response at those times, of shape (points,).
        estimated_error: The relative error of the response to a kick along the cycle, whose true
            value is known, averaged over the period. It is taken before that is corrected, with a
            tenth of what arises in sharp spikes.
    """

    method: str
    period: float
    marker: str
    stable: bool
    time: Array = field(metadata=axes("time"))
    response: dict[str, Array] = field(metadata=axes("name", "time"))
    period_sensitivity: dict[str, float] = field(metadata=axes("parameter"))
    relative_sensitivity: dict[str, float] = field(metadata=axes("parameter"))
    parameters: dict[str, float] = field(metadata=axes("parameter"))
    initial_sensitivity: dict[str, float] = field(metadata=axes("species"))
    outline_time: Array = field(metadata=axes("outline_point"))
    outline: dict[str, Array] = field(metadata=axes("name", "outline_point"))
    estimated_error: float
