"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from efuq.core.types import PathLike
from modelspec import InputError

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
RESULT_SUFFIXES = (".nc", ".csv", *PICTURE_SUFFIXES)


def check_output(path: PathLike, suffixes: Sequence[str] = RESULT_SUFFIXES) -> str:
    """Raise `InputError` unless `path` can be written. Returns its suffix, in lower case."""
    suffix, shown = Path(path).suffix.lower(), repr(os.fspath(path))
    if suffix not in suffixes:
        raise InputError(f"Cannot write {shown}. End its name in one of {', '.join(suffixes)}.")
    with _explained(path):
        target = _target(path)
        if not target.parent.is_dir():
            raise InputError(
                f"Cannot write {shown}: there is no folder {str(target.parent)!r}. Make it first."
            )
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            what = "read-only" if target.is_file() else "not a plain file"
            raise InputError(f"Cannot write {shown}: it is {what}. Choose another name.")
        _new_draft(target).unlink()
    return suffix


def require_apart(output: PathLike, source: object, role: str) -> None:
    """Raise `InputError` if `output` is the input file `source`, under whatever name."""
    if isinstance(source, str | os.PathLike):
        with suppress(OSError):
            if _target(output).samefile(_target(source)):
                raise InputError(
                    f"{os.fspath(output)!r} is the {role}, which would be lost. Use another name."
                )


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` if the block ends without error."""
    with _explained(path):
        target = _target(path)
        draft = _new_draft(target)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _target(path: PathLike) -> Path:
    """Links are followed, so that they stay links."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def _new_draft(target: Path) -> Path:
    # Not tempfile, whose files only their owner may read.
    draft = target.with_name(f".efuq-{secrets.token_hex(6)}.part")
    draft.touch(exist_ok=False)
    return draft


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"Cannot write {os.fspath(path)!r}: {cause}. Choose another name or folder."
        ) from error
