"""Save a result in the format that a file's name asks for, and load it again."""

from efuq.core.types import PathLike
from efuq.results.base import Result
from efuq.results.writing import PICTURE_SUFFIXES, atomic, check_output


def save(result: Result, path: PathLike) -> None:
    """Write `.nc` (everything), `.csv` (the main table), or `.png`, `.svg`, `.pdf`."""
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
    """The result that was saved as the `.nc` file `path`."""
    from efuq.results.netcdf import read_netcdf

    return read_netcdf(path)
