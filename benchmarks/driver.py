"""Kicks that do harm: Liu's errors, and what the searches gain by pricing kicks.

Run this file to draw docs/figures/driver.png.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from measure import Row, haar_blocks
from qiskit import transpile

from qiskit_sfq import SFQBackend, Transmon, analysis, gate_error, plots
from qiskit_sfq.physics.driver import LIU_DRIVER

LIU = {"kick_loss": LIU_DRIVER.loss, "kick_dephasing": LIU_DRIVER.dephasing}
BLOCKS = 200
CHAIN = 4.85, 4.77, 4.92, 4.81
KICK_ERRORS = 1e-8, 1e-7, LIU_DRIVER.error / 100, 5e-6, LIU_DRIVER.error


def _chain(*frequencies: float) -> dict[str, object]:
    return {
        "transmon": [Transmon(f * 1e9, -310e6, t1=200e-6, t2=150e-6) for f in frequencies],
        "couplings": {(q, q + 1): 2e6 for q in range(len(frequencies) - 1)},
        "clock_frequency": 40e9,
    }


def _aware_and_blind(scale: float = 1.0, **device: object) -> tuple[SFQBackend, SFQBackend]:
    """The same real chip, with gates that were chosen for its driver and for a harmless one."""
    aware = SFQBackend(**device, **{name: scale * value for name, value in LIU.items()})
    return aware, SFQBackend(chip=SFQBackend(**device).chip, actual_chip=aware.chip)


def liu_errors() -> Iterator[Row]:
    """The error that noise adds to their gates: one kick in every four periods."""
    frequency, t2 = 4.9057e9, 1 / (1 / 52e-6 + 1 / 20e-6)
    quiet, decaying = Transmon(frequency, -278e6), Transmon(frequency, -278e6, t1=26e-6, t2=t2)
    for name, kicks, theirs in (("X/2", 49, 0.41e-2), ("X", 98, 0.81e-2), ("Clifford", 111, 0.92e-2)):
        gate = "1000" * kicks, kicks * math.pi / 98
        drive = {"kick_angle": math.pi / 98, "clock_frequency": frequency}
        ours = (
            gate_error(*gate, decaying, **drive, **LIU).infidelity
            - gate_error(*gate, quiet, **drive).infidelity
        )
        gap = abs(ours / theirs - 1)
        yield Row(
            f"Liu's {name}, relative gap", f"{ours:.3%}", f"their model: {theirs:.2%}", gap, ("<=", 0.03)
        )


def priced_blocks() -> Iterator[Row]:
    circuit = haar_blocks(BLOCKS)
    for clock, device in (
        ("8x", {}),
        ("40 GHz", {"transmon": Transmon(4.85e9, -310e6), "clock_frequency": 40e9}),
    ):
        backends = _aware_and_blind(**device)
        for level in (0, 1, 3):
            errors, texts = [], []
            for backend in backends:
                lowered = transpile(circuit, backend, optimization_level=level)
                kicks = sum(i.operation.schedule.kicks for i in lowered.data if i.name == "sfq") / BLOCKS
                errors.append(sum(gate["infidelity"] for gate in backend.report(lowered).gates) / BLOCKS)
                texts.append(f"{errors[-1]:.2e}, {kicks:.1f} kicks")
            name = f"A random block with Liu's driver, {clock}, level {level}"
            yield Row(name, texts[0], f"chosen blind: {texts[1]}", errors[0] / errors[1], ("<=", 1))


def priced_pairs() -> Iterator[Row]:
    for pair in ((4.85, 4.77), (4.92, 4.77), (5.0, 4.8)):
        for name, scale in (("Liu's driver", 1.0), ("a hundredth of its harm", 0.01)):
            ours, blind = (
                backend.two_qubit_gate(0, 1) for backend in _aware_and_blind(scale, **_chain(*pair))
            )
            texts = [
                f"{g.total_error:.2e}, {g.schedule.kicks} kicks, {g.duration * 1e9:.0f} ns"
                for g in (ours, blind)
            ]
            ratio = ours.total_error / blind.total_error
            yield Row(f"CZ of {pair} GHz, {name}", texts[0], f"chosen blind: {texts[1]}", ratio, ("<=", 1))


def _sweeps() -> list[analysis.DriverSweep]:
    backend = SFQBackend(**_chain(*CHAIN))
    return [analysis.driver_sweep(backend, range(4), KICK_ERRORS, redesign=anew) for anew in (False, True)]


def priced_layers() -> Iterator[Row]:
    blind, ours = _sweeps()
    for point, error, other in zip(KICK_ERRORS, ours.layer_errors, blind.layer_errors):
        name = f"Layer error of a chain of four, {point:.1e} for each kick"
        yield Row(name, f"{error:.2e}", f"chosen blind: {other:.2e}", error / other, ("<=", 1))
    name = "The error of a kick that doubles that layer error"
    yield Row(name, f"{ours.doubling_error:.1e}", f"harmless: {ours.harmless:.2e}", ours.doubling_error)


ALL = [liu_errors, priced_blocks, priced_pairs, priced_layers]

if __name__ == "__main__":
    points = sorted({*KICK_ERRORS, 2e-6, 1.5e-5})
    sweep = analysis.driver_sweep(SFQBackend(**_chain(*CHAIN)), range(4), points, redesign=True, flux=True)
    for own in (sweep, sweep.flux):
        print(own.gate, own.harmless, own.doubling_error, own.layer_errors)
    ax = plots.plot_driver_sweep(sweep)
    ax.figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "driver.png", dpi=110)
