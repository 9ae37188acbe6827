"""Give quotients such as x/(1 - exp(-x)) their limit where they are 0/0.

Close to such a point the common zero is cancelled, and what remains is a short series. Elsewhere
the expression is the modeller's own.
"""

from modelspec.singularities.mending import Mender, mend_equations
from modelspec.singularities.nodes import Near, Negligible

__all__ = ["Mender", "Near", "Negligible", "mend_equations"]
