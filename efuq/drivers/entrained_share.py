"""The share of a forced population that is entrained, where it has no cycle."""

from efuq.coarse.scales import positive_shares
from efuq.dynamics.entrainment import entrained_cells
from efuq.problem import Problem


def entrained_share(problem: Problem, forcing: float) -> float:
    """By weight, from the ensemble: no expansion holds cells that drift."""
    cells, equations = problem.populations.ensemble, problem.equations
    if cells.size == 1 or not equations.species:
        return 0.0
    coupled = bool(problem.simulator or equations.shared or equations.fields)
    entrained = entrained_cells(problem.from_onset.systems.stepper(cells), forcing, coupled=coupled)
    return 1.0 if entrained.all() else float(positive_shares(cells.weights) @ entrained)
