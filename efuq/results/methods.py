"""What the name of a result's method says about the result."""


def is_coarse(method: str) -> bool:
    """Whether it has coefficients and an order."""
    return method != "ensemble"


def draws_cells(method: str) -> bool:
    """Whether it ran a number of cells, and not a continuum of them."""
    return method != "galerkin"
