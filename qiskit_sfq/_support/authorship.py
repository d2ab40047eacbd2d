"""Telling a file that the package wrote from a user's own, by its content alone.

A new kind of text file needs only :func:`signed`. Any other kind needs its first bytes in ``_OPENINGS``.
"""

from __future__ import annotations

import hashlib
import json
import re
from typing import Any

OPENING_BYTES = 4096
_JSON = re.compile(rb'\{\s*"format": "qiskit-sfq-')
_SIGNED = re.compile(rb"(?s)(.{0,200}?)qiskit-sfq sha256 ([0-9a-f]{64})")
_OPENINGS = (
    re.compile(rb"// qiskit-sfq-\w+ version \d+\r?\n"),
    # alphabets.json
    re.compile(rb'\{\r?\n "\d+": \{\r?\n  "\d+": \["[01 ]+"'),
    # The paper's figures: a PNG of 130 dots per inch that names no software.
    re.compile(rb"(?s)\x89PNG.{8}IHDR.{21}pHYs\0\0\x13\xfe\0\0\x13\xfe\x01.{8}IDAT"),
)


def digest(data: Any) -> str:
    """SHA-256 of ``data`` as JSON with sorted keys and no spaces."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def signed(heading: str, body: str, comment: str = "// {}") -> str:
    """A short heading, a comment line with a checksum, and the body. Once edited, the file is the user's."""
    before, after = comment.split("{}")
    before, after = heading + before, f"{after}\n{body}"
    return f"{before}qiskit-sfq sha256 {hashlib.sha256((before + after).encode()).hexdigest()}{after}"


def opens_like_ours(opening: bytes) -> bool:
    """Whether a file that begins so is worth reading whole."""
    return any(pattern.match(opening) for pattern in (_JSON, _SIGNED, *_OPENINGS))


def is_ours(content: bytes) -> bool:
    """Whether some release wrote this, and nobody has edited it as far as can be told."""
    if _JSON.match(content):
        return _is_our_json(content)
    if found := _SIGNED.match(content):
        rest = (found[1] + content[found.end() :]).replace(b"\r\n", b"\n")
        return hashlib.sha256(rest).hexdigest().encode() == found[2]
    return opens_like_ours(content)


def has_columns_of(opening: bytes, text: str) -> bool:
    """Whether a CSV file begins like the table ``text``, and has no column that it lacks."""
    old = opening.partition(b"\n")[0].decode(errors="replace").split(",")
    new = text.partition("\n")[0].split(",")
    return len(old) >= 3 and old[:3] == new[:3] and set(old) <= set(new)


def _is_our_json(content: bytes) -> bool:
    try:
        text = content.decode().replace("\r\n", "\n").strip()
        document = json.loads(text)
    except (ValueError, RecursionError):
        return False
    if "sha256" in document:
        return bool(document.pop("sha256") == digest(document))
    # Users type chips under the same "format", so only the layout tells.
    return text in (json.dumps(document), entry_to_a_line(document))


def entry_to_a_line(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each entry of a key's list or mapping."""
    lines = []
    for key, value in document.items():
        text = json.dumps(value)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
        elif isinstance(value, dict) and value:
            text = "{\n" + ",\n".join(f'    "{k}": {json.dumps(v)}' for k, v in value.items()) + "\n  }"
        lines.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}"
