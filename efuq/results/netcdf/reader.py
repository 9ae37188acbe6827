"""Rebuild a dataclass from NetCDF groups. Fields that a file predates take their defaults."""

import json
import posixpath
from collections.abc import Mapping
from typing import Any, get_args, get_origin

import numpy as np
import xarray as xr

from efuq.results.base import Result
from efuq.results.netcdf.layout import EMPTY, SCALARS, Slot, Storage, slots
from efuq.results.registry import KINDS

Groups = Mapping[str, xr.Dataset]


class UnknownKindError(Exception):
    """A file holds a kind of result that is not registered."""


def read_record(groups: Groups, path: str, record: type, prefix: str = "") -> Any:
    """The dataclass stored in the group at `path`. A result's own kind overrides `record`."""
    if issubclass(record, Result):
        kind = groups[path].attrs["kind"]
        if kind not in KINDS:
            raise UnknownKindError(repr(kind))
        record = KINDS[kind]
    values = {}
    for slot in slots(record):
        key = prefix + slot.name
        if key in groups[path].attrs.get(EMPTY, "").split():
            values[slot.name] = slot.container() if slot.container and not slot.optional else None
        elif _is_stored(groups, path, slot, key):
            values[slot.name] = _read(groups, path, slot, key)
        elif not slot.has_default:
            raise LookupError(f"{posixpath.join(path, key)} is missing")
    return record(**values)


def _is_stored(groups: Groups, path: str, slot: Slot, key: str) -> bool:
    if slot.storage in (Storage.GROUP, Storage.GROUPS):
        return posixpath.join(path, key) in groups
    names = [*groups[path].attrs, *groups[path].variables]
    if slot.storage in (Storage.INLINE, Storage.COLUMNS):
        return any(str(name).startswith(slot.inner_prefix(key)) for name in names)
    return key in names


def _read(groups: Groups, path: str, slot: Slot, key: str) -> Any:
    dataset, below = groups[path], posixpath.join(path, key)
    if slot.storage is Storage.ATTRIBUTE:
        return slot.leaf(dataset.attrs[key])
    if slot.storage is Storage.JSON:
        return json.loads(dataset.attrs[key])
    if slot.storage is Storage.VARIABLE:
        return _read_variable(dataset, slot, key)
    if slot.storage is Storage.INLINE:
        return read_record(groups, path, slot.leaf, slot.inner_prefix(key))
    if slot.storage is Storage.COLUMNS:
        columns = {
            column.name: map(column.leaf, dataset[f"{key}_{column.name}"].values)
            for column in slots(slot.leaf)
            if f"{key}_{column.name}" in dataset
        }
        rows = zip(*columns.values(), strict=True)
        return tuple(slot.leaf(**dict(zip(columns, row, strict=True))) for row in rows)
    if slot.storage is Storage.GROUP:
        return read_record(groups, below, slot.leaf)
    members = {
        label: read_record(groups, posixpath.join(below, name), slot.leaf)
        for name, label in json.loads(groups[below].attrs["members"]).items()
    }
    return members if slot.depth else tuple(members.values())


def _read_variable(dataset: xr.Dataset, slot: Slot, key: str) -> Any:
    variable = dataset[key]
    data = np.array(variable.values, order="C")
    if "complex" in variable.attrs:
        data = data.astype(np.float64).view(np.complex128)[..., 0]
    labels = [list(map(str, dataset[name].values)) for name in variable.dims[: slot.depth]]
    shapes = dataset[variable.attrs["shapes"]].values if "shapes" in variable.attrs else None

    def part(index: tuple[int, ...]) -> Any:
        if len(index) < slot.depth:
            return {label: part((*index, at)) for at, label in enumerate(labels[len(index)])}
        leaf = data[index]
        return _typed(leaf if shapes is None else leaf[tuple(map(slice, shapes[index]))], slot.leaf)

    return part(())


def _typed(value: Any, hint: Any) -> Any:
    if hint in (*SCALARS, complex):
        return hint(value)
    if get_origin(hint) is tuple:
        return tuple(_typed(each, get_args(hint)[0]) for each in value)
    is_mask = get_args(hint)[1:] == (np.dtype[np.bool_],)
    return value.astype(bool) if is_mask else value
