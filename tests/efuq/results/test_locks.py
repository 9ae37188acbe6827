"""A file that is locked, or that cannot be, is not called damaged."""

import errno
import fcntl

import pytest
import xarray
from sample_results import SAMPLES

import efuq


def test_a_file_that_another_program_has_locked(tmp_path):
    path = tmp_path / "rest.nc"
    SAMPLES["steady"]().save(path)
    with path.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)  # As HDF5 does for a writer.
        with pytest.raises(efuq.InputError, match="is locked by another program"):
            efuq.load(path)
    assert isinstance(efuq.load(path), efuq.SteadyState)


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.ENOLCK, "Unable to open file (unable to lock file, errno = 37)")

    path, result = tmp_path / "rest.nc", SAMPLES["steady"]()
    result.save(path)
    monkeypatch.setattr("h5py.h5f.open", refuse)
    monkeypatch.setattr(xarray.Dataset, "to_netcdf", refuse)
    for action in (efuq.load, result.save):
        with pytest.raises(efuq.InputError, match="HDF5_USE_FILE_LOCKING=FALSE"):
            action(path)
