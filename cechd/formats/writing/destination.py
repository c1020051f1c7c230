"""Where an export or a picture goes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cechd.errors import InputError


@contextmanager
def destination(path: Path | None, *sources: Path | None) -> Iterator[BinaryIO]:
    """Standard output, or a file that takes the place of any old one only once it is whole.

    `sources` are the files being read, which are never written over.
    """
    if path is None:
        yield sys.stdout.buffer
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if any(source and source.resolve() == path.resolve() for source in sources):
        raise InputError(f"{path} is the file being read; write to another")
    # Renaming would replace a pipe or a device, where the user means to write into it.
    in_place = path.exists() and not path.is_file()
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".cechd-{os.getpid()}.part")
    try:
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); give another place") from None
    try:
        with file:
            yield file
        if not in_place:
            draft.replace(target)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)
