"""Importing optional dependencies, with an error that names the extra."""

from __future__ import annotations

import importlib
from types import ModuleType


def require(module: str, extra: str, purpose: str, why: str = "") -> ModuleType:
    """Import ``module``, or say which extra ``purpose`` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the extra [{extra}]: pip install 'qiskit-sfq[{extra}]'. {why}".strip()
        ) from error
