"""Redo the paper into a folder."""

import os
import time
import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from efuq.core.errors import ResultWarning
from efuq.core.options import Progress
from efuq.core.types import PathLike
from efuq.paper.findings import compute, draw
from efuq.paper.page import as_html
from efuq.paper.projection import Projection
from efuq.paper.table import Row, as_csv
from efuq.results.base import Seconds
from efuq.results.writing import atomic, check_output
from modelspec import InputError

_PAGE = "index.html"
_NAMES = ("table-1.csv", *(f"figure-{number}.png" for number in range(1, 8)), _PAGE)


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """The files that `reproduce` wrote, `page` among them, and the main numbers in them.

    `period` is that of the full synchronised cycle. `synchronised` and `rogue` are the two coarse
    descriptions of Figure 5 under projective Euler, and those with `_rk4` the same under
    Runge-Kutta. `free_cells` are the cells outside the bulk in each row of Figure 7.
    """

    folder: Path
    page: Path
    files: tuple[Path, ...]
    table: tuple[Row, ...]
    period: float
    synchronised: Projection
    rogue: Projection
    synchronised_rk4: Projection
    rogue_rk4: Projection
    free_cells: tuple[tuple[int, ...], ...]
    warnings: tuple[str, ...]
    seconds: Seconds


def reproduce(output: PathLike, *, progress: Progress | None = None) -> Reproduction:
    """Write Table 1 and the seven figures of Bold et al., and one page with all of them.

    The folder `output` is made if need be. Files of the same names in it are replaced once all the
    new ones are written, and others are left alone.
    """
    start = time.perf_counter()
    folder = _prepare(output)
    report = progress or (lambda task, fraction: None)
    found = compute(report)
    pictures = draw(found, report)
    doubts = tuple(
        dict.fromkeys(each for problem in found.problems for each in problem.log.warnings)
    )
    contents = [as_csv(found.table).encode(), *pictures, as_html(found, pictures, doubts).encode()]
    report("Writing the files", 1.0)
    files = tuple(folder / name for name in _NAMES)
    with ExitStack() as drafts:
        for path, content in zip(files, contents, strict=True):
            drafts.enter_context(atomic(path)).write_bytes(content)

    for message in doubts:
        warnings.warn(message, ResultWarning, stacklevel=2)
    build = sum(problem.log.build_seconds for problem in found.problems)
    synchronised, rogue = (each.measured for each in found.projections)
    synchronised_rk4, rogue_rk4 = (each.measured for each in found.projections_rk4)
    return Reproduction(
        folder=folder,
        page=folder / _PAGE,
        files=files,
        table=found.table,
        period=found.full.orbit.period,
        synchronised=synchronised,
        rogue=rogue,
        synchronised_rk4=synchronised_rk4,
        rogue_rk4=rogue_rk4,
        free_cells=tuple(each.free for each in found.spreads),
        warnings=doubts,
        seconds=Seconds(build, time.perf_counter() - start - build),
    )


def _prepare(output: PathLike) -> Path:
    """The folder, made and checked, so that a mistaken name does not cost a run."""
    if not isinstance(output, str | os.PathLike) or not os.fspath(output):
        raise InputError(f"output is {output!r}. Name a folder, such as 'paper'.")
    folder = Path(os.path.expanduser(output))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot make the folder {os.fspath(output)!r}: {cause}. Choose another name."
        ) from error
    for name in _NAMES:
        check_output(folder / name, (Path(name).suffix,))
    return folder
