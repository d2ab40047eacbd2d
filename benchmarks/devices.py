"""IBM's devices as chips on a 40 GHz clock."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from qiskit_sfq import Chip, SFQBackend
from qiskit_sfq.physics.transmon import without_decay


@cache
def ibm_device(name: str):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, f"Fake{name}")()


@cache
def ibm_chip(name: str) -> Chip:
    return SFQBackend.from_backend(ibm_device(name), clock_frequency=40e9, couplings="published").chip


def lasting(chip: Chip) -> Chip:
    """The chip without decay."""
    return chip.replace(
        qubits=[replace(qubit, transmon=without_decay(qubit.transmon)) for qubit in chip.qubits]
    )
