"""The error that a calibration ends in, when it cannot stand behind the whole chip."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qiskit_sfq.calibration.result import Calibration


class CalibrationError(ValueError):
    """A qubit or a pair is outside the capture range, or does not respond, or does not fit the model."""

    partial: Calibration | None = None
    """The calibration of all the others, or None if nothing could be measured."""
    failures: Mapping[tuple[int, ...], str] = MappingProxyType({})
    """The cause for each qubit or pair that failed, by keys such as ``(3,)`` and ``(0, 1)``."""
