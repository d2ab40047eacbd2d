"""What a calibration returns, or raises."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

from qiskit_sfq._support.pages import Page, Printable
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.calibration import layout
from qiskit_sfq.calibration.estimates import Estimate, Posteriors
from qiskit_sfq.calibration.forecast import ExpectedError, expected_errors
from qiskit_sfq.calibration.records import FitRecord
from qiskit_sfq.chip.chip import Chip

FORMAT_VERSION = 1


class CalibrationError(ValueError):
    """A qubit or a pair is outside the capture range, or does not respond, or does not fit the model."""

    partial: Calibration | None = None
    """The calibration of all the others, or None if nothing could be measured."""
    failures: Mapping[tuple[int, ...], str] = MappingProxyType({})
    """The cause for each qubit or pair that failed, by keys such as ``(3,)`` and ``(0, 1)``."""


class Calibration(Printable):
    """What :func:`calibrate` gives. Print it, or show it in Jupyter."""

    def __init__(
        self,
        posteriors: Posteriors,
        fits: list[FitRecord],
        backend: SFQBackend | None,
        failures: Mapping[tuple[int, ...], str] | None = None,
    ) -> None:
        self._posteriors, self._backend = posteriors, backend
        self.chip: Chip = posteriors.chip()
        """The designed chip with what was measured put in."""
        self.estimates: list[Estimate] = posteriors.estimates(self.chip)
        """Each measured number with its 95% interval. They are for bare qubits, as in :attr:`chip`."""
        self.fits: list[FitRecord] = fits
        """The data and the fit, for each qubit and then for each coupled pair."""
        self.notes: list[str] = layout.notes(posteriors.design, self.estimates, fits, failures or {})
        """What to know before trusting the figures."""

    def estimate(self, name: str, *qubits: int) -> Estimate:
        """One estimate, as in ``estimate("frequency", 0)`` or ``estimate("strength", 0, 1)``."""
        for estimate in self.estimates:
            if (estimate.name, estimate.qubits) == (name, tuple(sorted(qubits or [0]))):
                return estimate
        names = ", ".join(dict.fromkeys(estimate.name for estimate in self.estimates))
        raise ValueError(f"{name!r} was not measured on qubits {qubits or (0,)}; the names are {names}")

    @cached_property
    def backend(self) -> SFQBackend:
        """The same real device, with gates designed for :attr:`chip`.

        If the device was a function, this simulates :attr:`chip`, and compiles and exports for it.
        """
        return SFQBackend(chip=self.chip) if self._backend is None else self._backend.redesigned(self.chip)

    @cached_property
    def gate_errors(self) -> list[ExpectedError]:
        """The errors to expect before and after. The first use searches for any gates not yet cached."""
        before = SFQBackend(chip=self._posteriors.design) if self._backend is None else self._backend
        return expected_errors(before, self.backend, self._posteriors)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units. An infinite lifetime or a missing error is None."""
        fits = [fit._asdict() | {"points": [point._asdict() for point in fit.points]} for fit in self.fits]
        return {
            "format": "qiskit-sfq-calibration",
            "version": FORMAT_VERSION,
            "chip": self.chip.to_dict(),
            "estimates": [_plain(estimate._asdict()) for estimate in self.estimates],
            "gate_errors": [_plain(error._asdict()) for error in self.gate_errors],
            "fits": list(map(_plain, fits)),
            "notes": list(self.notes),
        }

    def _page(self) -> Page:
        return layout.page(self.estimates, self.gate_errors, self.fits, self.notes)


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    finite = {key: None if value == math.inf else value for key, value in row.items()}
    return finite | {"qubits": list(row["qubits"])}
