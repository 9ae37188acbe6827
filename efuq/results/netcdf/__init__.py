"""Whole results as NetCDF files."""

import errno
import os
from pathlib import Path

import xarray as xr

from efuq.core.types import PathLike
from efuq.results.base import Result
from efuq.results.netcdf.reader import UnknownKindError, read_record
from efuq.results.netcdf.writer import Group
from efuq.results.registry import kind_of
from modelspec import InputError

FORMAT_VERSION = 1
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_LOCKS = "its file system cannot lock files. Set HDF5_USE_FILE_LOCKING=FALSE, and run again."


def write_netcdf(result: Result, path: Path) -> None:
    """Write every field of `result`."""
    root = Group("/")
    root.attributes |= {"format_version": FORMAT_VERSION, "kind": kind_of(result)}
    root.put_record(result)
    if (seed := result.provenance.options.get("seed")) is not None:
        root.attributes["seed"] = seed if seed < 2**63 else str(seed)
    for group in root.walk():
        dataset = xr.Dataset(group.variables, attrs=group.attributes)
        # With checksums, damage to the numbers is an error on reading, and not a wrong number.
        encoding = {
            name: {"fletcher32": True, "_FillValue": None}
            for name, each in dataset.variables.items()
            if each.dtype.kind in "fi" and each.ndim and each.size
        }
        mode = "w" if group is root else "a"
        try:
            dataset.to_netcdf(  # type: ignore[call-overload]
                path, mode=mode, group=group.path, engine="h5netcdf", encoding=encoding
            )
        except OSError as error:
            if _is_about_locks(error):
                raise InputError(f"Cannot write in {str(path.parent)!r}: {_NO_LOCKS}") from error
            raise


def read_netcdf(path: PathLike) -> Result:
    """The result in a file. One that is missing, foreign, damaged or newer is an `InputError`."""
    shown, file = repr(os.fspath(path)), Path(path).expanduser()
    foreign = f"{shown} is not an efuq result. Give a .nc file that efuq saved."
    upgrade = f"Upgrade efuq to open {shown}: a newer version wrote it"
    try:
        with file.open("rb") as stream:
            signature = stream.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"Cannot read {shown}: {error.strerror}. Check the name.") from None
    if signature != _HDF5_SIGNATURE:
        raise InputError(foreign)
    groups: dict[str, xr.Dataset] = {}
    try:
        groups = xr.open_groups(file, engine="h5netcdf", decode_cf=False, phony_dims="sort")
        attributes = groups["/"].attrs
        if not {"format_version", "efuq_version"} <= set(attributes):
            raise InputError(foreign)
        if (version := attributes["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{upgrade}, in format {version}. This one reads {FORMAT_VERSION}.")
        result: Result = read_record(groups, "/", Result)
    except UnknownKindError as error:
        raise InputError(f"{upgrade}, with a result of the kind {error}.") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage through many exception types.
        raise InputError(_unreadable(shown, error)) from error
    finally:
        for dataset in groups.values():
            dataset.close()
    return result


def _unreadable(shown: str, error: Exception) -> str:
    held = _is_about_locks(error) and getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES)
    if held or "already open for write" in str(error):
        return (
            f"{shown} is locked by another program, which has it open for writing. Close it "
            "there, and try again."
        )
    if _is_about_locks(error):
        return f"Cannot read {shown}: {_NO_LOCKS}"
    return f"{shown} is damaged or incomplete ({error}). Copy it again, or redo the computation."


def _is_about_locks(error: Exception) -> bool:
    return "unable to lock file" in str(error)
