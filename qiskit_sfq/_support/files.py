"""Paths, bounded reads, atomic writes, and the versioned, checksummed JSON of saved documents."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from qiskit_sfq._support.authorship import OPENING_BYTES, has_columns_of, is_ours, opens_like_ours
from qiskit_sfq._support.authorship import digest as digest
from qiskit_sfq._support.text import decode, parse_json

PathLike = str | os.PathLike[str]
MAX_DOCUMENT_BYTES = 2**30
_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)
_replacing: ContextVar[bool] = ContextVar("replacing", default=False)
# What this process has written, so that it may save twice to one name whatever the kind of file.
_written: dict[Path, tuple[int, int, int]] = {}


def resolve(path: PathLike) -> Path:
    """A user's path, with ``~`` as the home folder. Every path from a user goes through here."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"a path must be a string or a Path, got {path!r}")
    if path == "":
        raise ValueError("the path is empty")
    return Path(os.path.expanduser(path))


def read_bytes(path: PathLike, kind: str, limit: int) -> bytes:
    """A file's content, unless it is longer than ``limit``. A pipe will do."""
    content = bytearray()
    with open(resolve(path), "rb") as file:
        too_long = os.fstat(file.fileno()).st_size > limit
        while not too_long and (chunk := file.read(2**20)):
            content += chunk
            too_long = len(content) > limit
    if too_long:
        raise ValueError(f"{path} is larger than {limit / 2**20:,g} MiB, the limit for a {kind} file")
    return bytes(content)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this block, no write replaces a file that was given to :func:`protect`."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def protect(path: Path) -> None:
    """Mark a file as an input of the command that is running, if one is."""
    if (inputs := _inputs.get()) is not None:
        inputs.append(path)


def check_not_an_input(path: PathLike) -> None:
    """Refuse to write to a protected file, under any of its names."""
    target = Path(os.path.realpath(resolve(path)))
    for source in _inputs.get() or ():
        if target.exists() and source.exists() and target.samefile(source):
            raise ValueError(f"writing {path} would overwrite the input {source}; choose another output")


@contextmanager
def replacing(allowed: bool = True) -> Iterator[None]:
    """Within this block a write may replace a file that the package did not write, unless it is an input."""
    token = _replacing.set(allowed)
    try:
        yield
    finally:
        _replacing.reset(token)


def _stamp(target: Path) -> tuple[int, int, int]:
    status = target.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _opening(target: Path) -> bytes:
    with open(target, "rb") as file:
        return file.read(OPENING_BYTES)


def check_replaceable(path: PathLike) -> None:
    """Refuse to replace an input, or a file that is neither empty nor as the package wrote it."""
    check_not_an_input(path)
    target = Path(os.path.realpath(resolve(path)))
    if _replacing.get() or not target.is_file() or _written.get(target) == _stamp(target):
        return
    opening = _opening(target)
    if opening and not (
        opens_like_ours(opening) and is_ours(read_bytes(target, "saved", MAX_DOCUMENT_BYTES))
    ):
        raise FileExistsError(
            f"{path} is not a file that qiskit-sfq wrote, or was edited since, so it is kept; "
            "choose another name, remove it, or give --replace on the command line"
        )


def check_folder(folder: PathLike, patterns: Iterable[str]) -> None:
    """Refuse a folder in which files with names like ``patterns`` could not all be written."""
    check_writable(folder, folder=True)
    for pattern in patterns:
        for path in sorted(resolve(folder).glob(pattern)):
            check_writable(path)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse a path at which a file, or a folder of files, could not be written. Nothing is made."""
    target = Path(os.path.realpath(resolve(path)))
    if target.exists() and target.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise OSError(f"cannot write {path}: it is a {found}, and the output is a {wanted}")
    check_replaceable(path)
    # A folder is made with its parents, and a file is not.
    home = next(place for place in (target, *target.parents) if place.exists()) if folder else target.parent
    if not home.is_dir():
        raise OSError(f"cannot write {path}: there is no folder {home}")
    if not os.access(home, os.W_OK):
        raise PermissionError(f"cannot write {path}: there is no permission to write in {home}")


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Write ``content`` so that a reader sees the old file or the new one, never a part.

    Every file goes through here, so a user's own is never replaced unasked.
    """
    check_replaceable(path)
    target = Path(os.path.realpath(resolve(path)))
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise OSError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(scratch, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
        _written[target] = _stamp(target)
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def replacing_table(path: PathLike, text: str) -> AbstractContextManager[None]:
    """Within this block a write may replace ``path``, if that is an earlier table like ``text``.

    CSV has no room for a mark, so a table of results is known by its columns. That is no test for a table
    that users type too, such as a chip's.
    """
    is_earlier_table = resolve(path).is_file() and has_columns_of(_opening(resolve(path)), text)
    return replacing(is_earlier_table or _replacing.get())


def saved(text: str, path: PathLike | None) -> str:
    """A result's ``text``, written to ``path`` first if there is one."""
    if path is not None:
        with replacing_table(path, text):
            write_atomic(path, text)
    return text


def versioned(kind: str, version: int, body: dict[str, Any]) -> dict[str, Any]:
    """``body`` after its format name and version."""
    return {"format": f"qiskit-sfq-{kind}", "version": version, **body}


def save_document(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> None:
    """Write ``body`` with its format name, version and checksum, one key to a line."""
    document = versioned(kind, version, body)
    document["sha256"] = digest(document)
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    write_atomic(path, "{\n" + ",\n".join(lines) + "\n}\n")


def check_format(document: Any, kind: str, versions: int | Collection[int]) -> None:
    """Refuse a document of another kind, or of a version that this release does not read."""
    known = [versions] if isinstance(versions, int) else sorted(versions)
    name = document.get("format") if isinstance(document, dict) else None
    if name != f"qiskit-sfq-{kind}":
        found = f" but {json.dumps(name)}" if isinstance(name, str) else ""
        raise ValueError(f'its "format" is not "qiskit-sfq-{kind}"{found}')
    if "version" not in document:
        raise ValueError(f'it lacks "version": {known[-1]}')
    version = document["version"]
    if isinstance(version, bool) or not isinstance(version, (int, float)):
        raise ValueError(f'its "version" must be a number without quotes, such as {known[-1]}')
    if version not in known:
        advice = "; upgrade qiskit-sfq" if version > known[-1] else ""
        read = " and ".join(map(str, known))
        raise ValueError(f"it has format version {version!r} and this release reads {read}{advice}")


@contextmanager
def open_document(path: PathLike, kind: str, version: int | Collection[int]) -> Iterator[dict[str, Any]]:
    """Read a document of one version, or of any of several: its ``"version"`` says which.

    Any fault in it, or in the block that parses it, is a ValueError naming the file.
    """
    raw = read_bytes(path, kind, MAX_DOCUMENT_BYTES)
    try:
        document = parse_json(decode(raw))
        check_format(document, kind, version)
        if document.pop("sha256") != digest(document):
            raise ValueError("its checksum does not match, so it was damaged or edited")
        yield document
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is not a usable {kind} file: {cause}") from None
