"""Atomic writes, and the versioned, checksummed JSON that every saved document uses."""

from __future__ import annotations

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
MAX_DOCUMENT_BYTES = 2**30


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Write ``content`` so that a reader sees the old file or the new one, never a part."""
    target = Path(os.path.realpath(path))
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise OSError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(scratch, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def saved(text: str, path: PathLike | None) -> str:
    """``text``, written to ``path`` first if there is one."""
    if path is not None:
        write_atomic(path, text)
    return text


def digest(data: Any) -> str:
    """SHA-256 of ``data`` as JSON with sorted keys and no spaces."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def save_document(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> None:
    """Write ``body`` with its format name, version and checksum, one key to a line."""
    document = {"format": f"qiskit-sfq-{kind}", "version": version, **body}
    document["sha256"] = digest(document)
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    write_atomic(path, "{\n" + ",\n".join(lines) + "\n}\n")


@contextmanager
def open_document(path: PathLike, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """Read a document; any fault in it, or in the block that parses it, is a ValueError naming the file."""
    if os.path.getsize(path) > MAX_DOCUMENT_BYTES:
        raise ValueError(f"{path} is larger than {MAX_DOCUMENT_BYTES:,} bytes, the limit for a {kind} file")
    try:
        document = json.loads(Path(path).read_bytes())
        if not isinstance(document, dict) or document.get("format") != f"qiskit-sfq-{kind}":
            raise ValueError(f'its "format" is not "qiskit-sfq-{kind}"')
        if document["version"] != version:
            raise ValueError(
                f"it has format version {document['version']!r} and this release reads {version}; "
                "upgrade qiskit-sfq"
            )
        if document.pop("sha256") != digest(document):
            raise ValueError("its checksum does not match, so it was damaged or edited")
        yield document
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is not a usable {kind} file: {cause}") from None
