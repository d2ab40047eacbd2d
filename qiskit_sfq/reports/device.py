"""Saying which device and which release a result is from."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from qiskit_sfq._version import VERSION
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.summary import describe_chip


@dataclass(frozen=True)
class Device:
    """The designed and the real chip, and the qubits of them that were used."""

    chip: Chip
    actual_chip: Chip
    qubits: Collection[int] = ()

    def to_dict(self) -> dict[str, Any]:
        actual = None if self.actual_chip == self.chip else self.actual_chip.to_dict()
        return {"package_version": VERSION, "chip": self.chip.to_dict(), "actual_chip": actual}

    def rows(self) -> list[list[str]]:
        """A name and a text for each line of a printed result."""
        layout, designed = describe_chip(self.chip, self.qubits).split("\n")
        real_layout, real = describe_chip(self.actual_chip, self.qubits).split("\n")
        rows = [["chip", layout], ["qubits", designed]]
        if self.actual_chip != self.chip:
            rows += [["real chip", real_layout]] * (real_layout != layout) + [["real qubits", real]]
        return [*rows, ["computed by", f"qiskit-sfq {VERSION}"]]
