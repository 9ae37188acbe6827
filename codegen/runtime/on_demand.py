"""A mapping whose values are made when they are first read."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

Item = TypeVar("Item")


class OnDemand(Mapping[str, Item]):
    """Asking whether it has a name makes nothing."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Item]) -> None:
        self._names, self._make = tuple(names), make
        self._made: dict[str, Item] = {}

    def __getitem__(self, name: str) -> Item:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._made:
            self._made.setdefault(name, self._make(name))
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
