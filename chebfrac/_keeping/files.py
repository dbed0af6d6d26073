"""Writing a file so that a failure leaves the old one whole."""

import os
from pathlib import Path
from uuid import uuid4

from chebfrac._inputs.numbers import describe

PathLike = str | os.PathLike[str]


def as_path(given: object) -> Path:
    """The name of a file, from what the user passed."""
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {describe(given)}")
    return Path(given)


def replace(path: Path, contents: bytes) -> None:
    """Write beside the file, and then take its place in one step."""
    target = path.resolve()
    draft = target.with_name(f".{uuid4().hex}.draft")
    try:
        draft.write_bytes(contents)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
