"""OpenQASM text made ready for a parser: decoded, with no comments, and with its includes in place."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

from qiskit_sfq._support.files import protect, read_bytes
from qiskit_sfq._support.text import UNREADABLE, decode, plain

MAX_FILE_BYTES = 2**28
MAX_INCLUDES = 1000
LIBRARIES = ("qelib1.inc", "stdgates.inc")

_COMMENT_OR_STRING = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*(["'])([^"\n]*?)\1\s*;""")


class Source:
    """One text made of a file and the files that it includes, which knows where each line came from."""

    def __init__(self, path: Path, raw: bytes) -> None:
        self.path = path
        self._pieces: list[tuple[Path, int, str]] = []
        """Each has a file, the number of its first line there, and the text."""
        self._bytes_read, self._includes = len(raw), 0
        self._add(path, raw, ())
        self.text = "\n".join(text for _, _, text in self._pieces)

    def place(self, line: int) -> str:
        """The file and the line there, for a line of :attr:`text`."""
        for path, first, text in self._pieces:
            if line <= (length := text.count("\n") + 1):
                return f"{path}:{first + line - 1}"
            line -= length
        return str(self.path)

    def rename_gates(self, taken: Collection[str]) -> None:
        """Give other names to the gates that the text defines under a name in ``taken``."""
        used = set(re.findall(r"\w+", self.text))
        renamed = {}
        for name in set(re.findall(r"\bgate\s+(\w+)", self.text)).intersection(taken):
            renamed[name] = f"{name}_own"
            while renamed[name] in used:
                renamed[name] += "_"
        if renamed:
            self.text = re.sub(r'"[^"\n]*"|\w+', lambda word: renamed.get(word[0], word[0]), self.text)

    def _add(self, path: Path, raw: bytes, parents: tuple[Path, ...]) -> None:
        text, start, line = _without_comments(path, decode(raw)), 0, 1
        for include in _INCLUDE.finditer(text):
            if include[2] in LIBRARIES:
                continue
            self._pieces.append((path, line, text[start : include.start()]))
            line += text.count("\n", start, include.end())
            start = include.end()
            self._include(f"{path}:{line}", include[2], (*parents, path))
        self._pieces.append((path, line, text[start:]))

    def _include(self, place: str, name: str, parents: tuple[Path, ...]) -> None:
        candidates = [self.path.parent / name, parents[-1].parent / name]
        path = next((candidate for candidate in candidates if candidate.is_file()), None)
        if path is None:
            raise ValueError(f"{place}: the included file {candidates[0]} does not exist")
        if any(path.samefile(parent) for parent in parents):
            raise ValueError(f"{place}: {name} includes itself")
        protect(path)
        raw = read_bytes(path, "circuit", MAX_FILE_BYTES)
        self._bytes_read, self._includes = self._bytes_read + len(raw), self._includes + 1
        if self._bytes_read > MAX_FILE_BYTES or self._includes > MAX_INCLUDES:
            raise ValueError(
                f"{place}: the limit for a circuit is {MAX_INCLUDES:,} includes "
                f"and {MAX_FILE_BYTES / 2**20:g} MiB"
            )
        self._add(path, raw, parents)


def _without_comments(path: Path, text: str) -> str:
    """The text with the same line numbers, and with a keyboard's quotes and dashes."""

    def blank(match: re.Match[str]) -> str:
        if match[0].startswith("/*") and not match[0][2:].endswith("*/"):
            raise ValueError(f"{path}:{line_at(match.string, match.start())}: this comment is never closed")
        return match[0] if match[0].startswith('"') else " " + "\n" * match[0].count("\n")

    text = _COMMENT_OR_STRING.sub(blank, plain(text))
    if stray := re.search(f"[\0{UNREADABLE}]", text):
        line = line_at(text, stray.start())
        raise ValueError(f"{path}:{line}: not OpenQASM text in UTF-8 or UTF-16, and not QPY")
    return text


def line_at(text: str, position: int) -> int:
    """The number of the line that holds a position."""
    return text.count("\n", 0, position) + 1
