"""The disk cache, which tables, two-qubit gates and flux gates' spectators share."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from qiskit_sfq._support.files import replacing, resolve

T = TypeVar("T")


def cache_folder() -> Path:
    """``QISKIT_SFQ_CACHE`` if set, or else the user's cache folder."""
    from platformdirs import user_cache_dir

    return resolve(os.environ.get("QISKIT_SFQ_CACHE") or user_cache_dir("qiskit-sfq"))


def cached(
    path: Path, load: Callable[[Path], T], search: Callable[[], T], save: Callable[[T, Path], None]
) -> T:
    """What ``path`` holds, or else the result of a search, which is saved there.

    A file that is damaged, foreign or unreadable, or a folder that cannot be written, only costs a search.
    """
    with suppress(OSError, ValueError):
        return load(path)
    found = search()
    with suppress(OSError), replacing():
        path.parent.mkdir(parents=True, exist_ok=True)
        save(found, path)
    return found
