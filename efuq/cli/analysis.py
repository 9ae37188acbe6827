"""The steps that every command with a result goes through."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import efuq
from efuq.cli.options import keywords
from efuq.cli.outcome import BAD_INPUT, DONE, Outcome


def analyse(
    function: str,
    arguments: Namespace,
    blocks: Callable[[Any], Iterable[Any]],
    status: Callable[[Any], int] = lambda result: DONE,
    outputs: Callable[[Any], Iterable[str]] | None = None,
) -> Outcome:
    """Check the output files, call `efuq.<function>`, and save its result.

    `outputs` picks the files that a result is written to, where that is not all of them.
    """
    from efuq.cli.progress import progress_bar
    from efuq.results.text import json_ready, summary
    from efuq.results.writing import check_output, require_apart

    for path in arguments.output:
        check_output(path)
        require_apart(path, getattr(arguments, "cell_table", None), "cell table")
    written, errors = [], []
    with progress_bar() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", efuq.ResultWarning)  # They are printed from the result.
        result = getattr(efuq, function)(**keywords(arguments), progress=progress)
        for path in outputs(result) if outputs else arguments.output:
            if progress:
                progress(f"Writing {path}", None)
            try:
                result.save(path)
                written.append(path)
            except efuq.InputError as error:  # The other files and the printout still count.
                errors.append(str(error))

    def all_blocks() -> Iterator[Any]:
        yield from blocks(result)
        yield f"Took {result.seconds.solve:.2f} s, and {result.seconds.build:.2f} s to build."
        yield from (f"Wrote {path}" for path in written)

    return Outcome(
        blocks=all_blocks,
        summary=lambda: json_ready(summary(result)),
        status=status(result) or (BAD_INPUT if errors else DONE),
        warnings=result.warnings,
        errors=errors,
    )
