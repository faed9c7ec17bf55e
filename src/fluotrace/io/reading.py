"""What every reader does first and last: finding the file, and naming it in errors."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fluotrace.core.errors import InputError
from fluotrace.core.progress import Cancelled

PathLike = str | os.PathLike[str]


def stem_of(file: Path) -> str:
    """A recording's name. A folder keeps its dots."""
    return (file.name.removesuffix(".zarr") if file.is_dir() else file.stem).removesuffix(".ome")


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[Path]:
    """Turn whatever goes wrong while a file is read into an `InputError` with the file's name."""
    file = Path(path).expanduser()
    try:
        if not file.exists():
            raise InputError(f"There is no such file in {file.parent}.")
        if file.is_file() and not file.stat().st_size:
            raise InputError("The file is empty.")
        yield file
    except InputError as error:
        if str(error).startswith(f"{file.name}: "):
            raise
        raise type(error)(f"{file.name}: {error}") from error.__cause__
    except (Cancelled, Warning):
        raise
    except Exception as error:
        # Format libraries raise anything from KeyError to struct.error on a damaged file.
        raise InputError(
            f"{file.name}: It cannot be read as {kind}, and may be damaged or of another format "
            f"({error or type(error).__name__})."
        ) from error
