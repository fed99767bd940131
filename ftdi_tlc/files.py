"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import StorageError


@contextmanager
def replacing(path: Path, data: bytes, cure: str) -> Iterator[None]:
    """Writes `data` beside `path`, runs the block, and only if both went well puts it in place."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with storage(path, cure):
            draft.write_bytes(data)
        yield
        with storage(path, cure):
            draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


@contextmanager
def storage(path: Path, cure: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}. {cure}") from None
