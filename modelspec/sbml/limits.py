"""How large a model file may be. docs/reference/sbml.md states these limits."""

from modelspec.errors import ModelError

FILE_BYTES = 50_000_000
# libSBML recurses once for each level of the file, and for each term of a sum or product.
NESTING = 1000
EXPRESSION_DEPTH = 200
EXPRESSION_SIZE = 10_000
MODEL_SIZE = 2_000_000


def require_expression(role: str, depth: int, size: int) -> None:
    """Raise `ModelError` if an expression is nested too deeply or has too many parts."""
    if depth > EXPRESSION_DEPTH:
        raise ModelError(
            f"{role} is nested more than {EXPRESSION_DEPTH} deep, the limit on expression depth. "
            "Move parts of it into assignment rules."
        )
    if size > EXPRESSION_SIZE:
        raise ModelError(
            f"{role} has more than {EXPRESSION_SIZE} parts, the limit on expression size. "
            "Move parts of it into assignment rules."
        )
