"""Lay a dataclass out as NetCDF groups, variables and attributes."""

from __future__ import annotations

import json
import posixpath
import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from efuq.results.base import Result
from efuq.results.netcdf.layout import EMPTY, Slot, Storage, slots
from efuq.results.registry import kind_of
from efuq.results.text import json_ready

Axis = int | tuple[str, ...]
"""A dimension's length, or its labels."""

_SAFE_GROUP_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")


class Group:
    """The contents of one NetCDF group, gathered before anything is written."""

    def __init__(self, path: str, parent: Group | None = None) -> None:
        self.path = path
        self.attributes: dict[str, Any] = {}
        self.variables: dict[str, xr.Variable] = {}
        self._children: list[Group] = []
        self._axes: ChainMap[str, Axis] = parent._axes.new_child() if parent else ChainMap()

    def walk(self) -> Iterator[Group]:
        """This group and all below it, parents first."""
        yield self
        for child in self._children:
            yield from child.walk()

    def put_record(self, record: Any, prefix: str = "") -> None:
        """Store every field of a dataclass."""
        if isinstance(record, Result):
            self.attributes["kind"] = kind_of(record)
        # Groups go last, so that they know every dimension that they inherit.
        nested = (Storage.GROUP, Storage.GROUPS)
        for slot in sorted(slots(type(record)), key=lambda each: each.storage in nested):
            self._put(slot, prefix + slot.name, getattr(record, slot.name))

    def _put(self, slot: Slot, key: str, value: Any) -> None:
        if value is None or (slot.container and not slot.optional and len(value) == 0):
            self.attributes[EMPTY] = f"{self.attributes.get(EMPTY, '')} {key}".lstrip()
        elif slot.storage is Storage.ATTRIBUTE:
            self.attributes[key] = np.int8(value) if slot.leaf is bool else slot.leaf(value)
        elif slot.storage is Storage.JSON:
            self.attributes[key] = json.dumps(json_ready(value), allow_nan=False)
        elif slot.storage is Storage.VARIABLE:
            self._put_variable(key, value, slot.depth, slot.axes)
        elif slot.storage is Storage.INLINE:
            self.put_record(value, slot.inner_prefix(key))
        elif slot.storage is Storage.COLUMNS:
            for column in slots(slot.leaf):
                cells = [column.leaf(getattr(row, column.name)) for row in value]
                self._put_variable(f"{key}_{column.name}", cells, 0, slot.axes or (key,))
        elif slot.storage is Storage.GROUP:
            self._child(key).put_record(value)
        else:
            self._child(key)._put_members(value if slot.depth else dict(enumerate(value)))

    def _put_members(self, members: dict[Any, Any]) -> None:
        names = {}
        for index, (label, member) in enumerate(members.items()):
            name = label if _SAFE_GROUP_NAME.fullmatch(str(label)) else str(index)
            names[name] = label
            self._child(name).put_record(member)
        self.attributes["members"] = json.dumps(names)

    def _child(self, name: str) -> Group:
        self._children.append(Group(posixpath.join(self.path, name), self))
        return self._children[-1]

    def _put_variable(self, key: str, value: Any, depth: int, wanted: Sequence[str]) -> None:
        labels, leaves = _flatten(key, value, depth)
        data, shapes = _stack(leaves, tuple(map(len, labels)))
        extents: list[Axis] = [*labels, *data.shape[depth:]]
        dimensions = [
            self._dimension(key, wanted[index] if index < len(wanted) else None, index, extent)
            for index, extent in enumerate(extents)
        ]
        attributes = {}
        if shapes is not None:
            attributes["shapes"] = f"{key}_shape"
            self.variables[f"{key}_shape"] = xr.Variable(
                [*dimensions[:depth], f"{key}_axis"], shapes
            )
        if data.dtype.kind == "c":
            attributes["complex"] = "re, im"
            data = np.stack([data.real, data.imag], axis=-1)
            dimensions.append(self._dimension(key, "part", len(dimensions), ("re", "im")))
        data = data.astype(np.int8) if data.dtype.kind == "b" else data
        self.variables[key] = xr.Variable(dimensions, data, attributes)

    def _dimension(self, key: str, wanted: str | None, index: int, extent: Axis) -> str:
        """The wanted name or, if that stands for something else already, one of this field's."""
        name = wanted or f"{key}_{'key' if isinstance(extent, tuple) else 'index'}{index or ''}"
        while self._axes.get(name, extent) != extent:
            name = f"{key}_{name}"
        self._axes[name] = extent
        if isinstance(extent, tuple):
            self.variables[name] = xr.Variable(name, np.array(extent, dtype=str))
        return name


def _flatten(key: str, value: Any, depth: int) -> tuple[list[tuple[str, ...]], list[NDArray[Any]]]:
    """The labels of each level of nested mappings, and their leaves in row-major order."""
    labels, level = [], [value]
    for _ in range(depth):
        keys = tuple(level[0]) if level else ()
        if any(set(each) != set(keys) for each in level):
            raise TypeError(f"The inner mappings of {key} must all have the same keys.")
        labels.append(keys)
        level = [each[label] for each in level for label in keys]
    return labels, [np.asarray(each) for each in level]


def _stack(
    leaves: list[NDArray[Any]], outer: tuple[int, ...]
) -> tuple[NDArray[Any], NDArray[np.int64] | None]:
    """One array of all leaves. Short ones are padded with NaN, and then all shapes are given."""
    if not outer:
        return leaves[0], None
    shapes = np.array([each.shape for each in leaves], dtype=np.int64)
    if len({each.shape for each in leaves}) <= 1:
        stacked = np.array(leaves)
        return stacked.reshape(outer + stacked.shape[1:]), None
    largest = tuple(shapes.max(axis=0))
    blank = complex(np.nan, np.nan) if any(map(np.iscomplexobj, leaves)) else np.nan
    padded = np.full((len(leaves), *largest), blank)
    for row, leaf in zip(padded, leaves, strict=True):
        row[tuple(map(slice, leaf.shape))] = leaf
    return padded.reshape(outer + largest), shapes.reshape(*outer, -1)
