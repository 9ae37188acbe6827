"""The options of projective integration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

from efuq.core.checks import require_choice
from efuq.core.options import MethodName, Scheme
from efuq.problem.methods import (
    EquationFreeMethod,
)
from modelspec import InputError

if TYPE_CHECKING:
    from efuq.coarse.projective import ProjectiveStepper, ProjectiveSteps
    from efuq.coarse.stepper import EquationFreeStepper


@dataclass(frozen=True)
class Projection:
    """A scheme, and its steps unless they are to follow from the model."""

    scheme: Scheme
    steps: ProjectiveSteps | None

    @classmethod
    def from_options(
        cls, scheme: Scheme | None, steps: Sequence[float] | None, method: MethodName | None
    ) -> Projection | None:
        """None if no projective integration was asked for."""
        if scheme is None:
            if steps is not None:
                raise InputError("--projective-steps needs a scheme. Add --projective euler.")
            return None
        require_choice("projective scheme", scheme, Scheme)
        if method not in (None, EquationFreeMethod.name):
            raise InputError(
                f"--projective belongs to the equation-free method, not to {method!r}. "
                "Leave out one of the two options."
            )
        if steps is None:
            return cls(scheme, None)
        if len(steps) != 4 or not float(steps[2]).is_integer():
            raise InputError(
                "--projective-steps takes the healing time, the step, the whole number of steps "
                "and the jump, such as 0.005,0.005,3,0.025."
            )
        from efuq.coarse.projective import ProjectiveSteps

        return cls(scheme, ProjectiveSteps(steps[0], steps[1], int(steps[2]), steps[3]))

    def stepper(self, coarse: EquationFreeStepper) -> ProjectiveStepper:
        """The projective integrator over `coarse`."""
        from efuq.coarse.projective import ProjectiveStepper

        return ProjectiveStepper(coarse, self.scheme, self.steps)


def projective_options(projection: Projection | None) -> dict[str, object]:
    """The options as a result records them."""
    if projection is None:
        return {}
    steps = None if projection.steps is None else astuple(projection.steps)
    return {"projective": projection.scheme, "projective_steps": steps}
