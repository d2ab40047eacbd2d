"""Text and JSON as editors save them: any Unicode encoding, any line ends, curly quotes, comments."""

from __future__ import annotations

import codecs
import json
import re
from collections import Counter
from typing import Any

# The UTF-32 marks come first, as one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„‟«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
)
_STRING = r'"(?:[^"\\\n]|\\.)*"'
# An unclosed comment matches too, so that the search does not start again inside it.
_COMMENT = re.compile(rf"{_STRING}|(//[^\n]*|#[^\n]*|/\*(?s:.*?)(?:\*/|\Z))")
_TRAILING_COMMA = re.compile(rf"{_STRING}|(,)(?=\s*[}}\]])")
UNREADABLE = "\ufffd"
"""What a byte of a legacy code page becomes. It is harmless in a comment."""


def decode(raw: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with plain line ends."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:200]:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    text = raw.decode(encoding or "utf-8", errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n?", lambda m: "\n" if m[0][-1] == "\n" else "\n" * len(m[0]), text)


def plain(text: str) -> str:
    """The text with a word processor's quotes, dashes and spaces as a keyboard types them."""
    return text.translate(_TYPOGRAPHY)


def parse_json(text: str) -> Any:
    """JSON that may have comments and trailing commas. A fault is a ValueError that names its place."""
    if not text.strip():
        raise ValueError("it is empty")
    try:
        return _strict_json(text)
    except json.JSONDecodeError:
        pass
    faults = []
    # Curly quotes may stand inside a string, or in place of its quotes.
    for spelling in (text, plain(text)):
        try:
            return _strict_json(_blank(_TRAILING_COMMA, _blank(_COMMENT, spelling)))
        except json.JSONDecodeError as fault:
            faults.append(fault)
    raise ValueError(_explain(max(reversed(faults), key=lambda fault: fault.pos)))


def _blank(pattern: re.Pattern[str], text: str) -> str:
    """The text with spaces for the pattern's group, so that lines and columns stay as they were."""
    return pattern.sub(lambda m: re.sub(r"[^\n]", " ", m[0]) if m[1] else m[0], text)


def _strict_json(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ValueError(f'{_line_of_repeat(text)}"{key}" is given twice')
        return found

    return json.loads(text, object_pairs_hook=unique)


def _line_of_repeat(text: str) -> str:
    """The line of a repeated key, in the first object that closes with one, as the parser meets it."""
    open_objects: list[list[re.Match[str]]] = []
    for token in re.finditer(rf"({_STRING})(\s*:)?|[{{}}]", text):
        if token[0] == "{":
            open_objects.append([])
        elif token[2]:
            open_objects[-1].append(token)
        elif token[0] == "}":
            seen = set()
            for key in open_objects.pop():
                if key[1] in seen:
                    return "line {}: ".format(text.count("\n", 0, key.start()) + 1)
                seen.add(key[1])
    return ""


def _explain(fault: json.JSONDecodeError) -> str:
    rest = fault.doc[fault.pos :].strip()
    if not fault.doc.strip():
        return "it holds only comments"
    if not rest:
        return f"it ends too soon, at line {fault.lineno}: it was cut short, or a closing bracket is missing"
    if "\0" in fault.doc:
        return "it is not a text file"
    advice = {
        "Expecting ','": "a comma is missing, or a value with a unit needs double quotes",
        "Expecting property": "a key in double quotes should be here (a decimal mark is a point)",
        "Expecting value": "a value should be here; text needs double quotes, and None is written null",
        "Extra data": "more follows the closing bracket",
        "Invalid control": "a closing double quote is missing",
        "Invalid \\": "a backslash must be written twice, and the file saved as UTF-8",
        "Unterminated": "a closing double quote is missing, or the file was cut short",
    }
    cause = next((text for start, text in advice.items() if fault.msg.startswith(start)), fault.msg)
    if fault.doc.lstrip()[0] not in "{[":
        cause = "it is not JSON, which starts with {"
    return f"line {fault.lineno}, column {fault.colno}, at {rest.splitlines()[0][:20]!r}: {cause}"
