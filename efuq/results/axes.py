"""Names for the axes of a result's fields."""


def axes(*names: str) -> dict[str, tuple[str, ...]]:
    """Field metadata that names its dimensions in a file: mapping keys first, then array axes."""
    return {"axes": names}
