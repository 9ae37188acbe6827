"""Save a result in the format that a file's name asks for, and load it again."""

from efuq.core.types import PathLike
from efuq.results.base import Result
from efuq.results.writing import PICTURE_SUFFIXES, atomic, check_output


def save(result: Result, path: PathLike) -> None:
    """Write a result to a file, which appears whole or not at all.

    Args:
        result: What an analysis returned.
        path: The file to write. Its suffix chooses the format: `.nc` for everything, `.csv` for the
            main table, or `.png`, `.svg` or `.pdf` for the picture.

    Raises:
        InputError: The suffix is unknown, or the file cannot be written.
    """
    suffix = check_output(path)
    # Each format's libraries are slow to import, so only the one in use is loaded.
    if suffix in PICTURE_SUFFIXES:
        from efuq.results.plots import plot

        plot(result, path)
        return
    with atomic(path) as draft:
        if suffix == ".csv":
            from efuq.results.text import write_csv

            write_csv(result, draft)
        else:
            from efuq.results.netcdf import write_netcdf

            write_netcdf(result, draft)


def load(path: PathLike) -> Result:
    """Read a result that was saved as NetCDF.

    Args:
        path: A `.nc` file that this or an earlier version of efuq wrote.

    Returns:
        The result, of the class that the analysis returned.

    Raises:
        InputError: The file is missing, damaged, not efuq's, or in a newer format.
    """
    from efuq.results.netcdf import read_netcdf

    return read_netcdf(path)
