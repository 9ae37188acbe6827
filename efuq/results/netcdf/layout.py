"""How a field is stored, as decided by its type alone. Writer and reader both follow this."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from enum import Enum, auto
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from efuq.results.base import Provenance, Result

SCALARS = (str, bool, int, float)
EMPTY = "empty_fields"


class Storage(Enum):
    ATTRIBUTE = auto()  # a number, a truth value or text
    JSON = auto()  # dict[str, Any], as one attribute
    VARIABLE = auto()  # an array or a tuple of scalars, also within mappings
    INLINE = auto()  # a plain dataclass: its fields, under a prefix
    COLUMNS = auto()  # a tuple of dataclasses of scalars: a variable for each field
    GROUP = auto()  # a result
    GROUPS = auto()  # any other mapping or tuple of dataclasses


@dataclass(frozen=True)
class Slot:
    """A dataclass field. Its values are `leaf`s, within `depth` levels of mappings."""

    name: str
    storage: Storage
    container: type | None
    leaf: Any
    depth: int
    axes: tuple[str, ...]
    optional: bool
    has_default: bool

    def inner_prefix(self, key: str) -> str:
        """What the stored names of the fields of an inline dataclass start with."""
        return "" if self.leaf is Provenance else f"{key}_"


def slots(record: type) -> Iterator[Slot]:
    """The fields of a dataclass."""
    hints = get_type_hints(record)
    for each in fields(record):
        hint, optional = _without_none(hints[each.name])
        leaf, depth = hint, 0
        while get_origin(leaf) in (dict, Mapping):
            leaf, depth = get_args(leaf)[1], depth + 1
        container: type | None = dict if depth else tuple if get_origin(hint) is tuple else None
        if container is tuple and is_dataclass(get_args(hint)[0]):
            leaf = get_args(hint)[0]
        if get_origin(leaf) is Literal:
            leaf = type(get_args(leaf)[0])
        yield Slot(
            name=each.name,
            storage=_storage(container, leaf),
            container=container,
            leaf=leaf,
            depth=depth,
            axes=each.metadata.get("axes", ()),
            optional=optional,
            has_default=each.default is not MISSING or each.default_factory is not MISSING,
        )


def _storage(container: type | None, leaf: Any) -> Storage:
    if leaf is Any:
        return Storage.JSON
    if not (isinstance(leaf, type) and is_dataclass(leaf)):
        return Storage.ATTRIBUTE if container is None and leaf in SCALARS else Storage.VARIABLE
    if container is None:
        return Storage.GROUP if issubclass(leaf, Result) else Storage.INLINE
    flat = all(hint in SCALARS for hint in get_type_hints(leaf).values())
    return Storage.COLUMNS if container is tuple and flat else Storage.GROUPS


def _without_none(hint: Any) -> tuple[Any, bool]:
    if get_origin(hint) not in (Union, UnionType):
        return hint, False
    (other,) = (each for each in get_args(hint) if each is not NoneType)
    return other, True
