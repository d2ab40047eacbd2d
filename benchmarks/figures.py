"""Draw the manual's pictures of a chip, a calibration, a flux gate and the controller:
``python benchmarks/figures.py [NAME ...]``.

``qiskit-sfq paper``, ``driver.py`` and ``calibration.py --plot`` draw the others.
"""

from __future__ import annotations

import sys
from pathlib import Path

from devices import ibm_chip
from flux import cell_gate

from qiskit_sfq import SFQBackend, Transmon, calibrate, plots, table_for

FOLDER = Path(__file__).parents[1] / "docs" / "figures"


def chip():
    return plots.plot_chip(SFQBackend(chip=ibm_chip("Sherbrooke")).diagnose())


def calibration_fit():
    """The example of docs/calibration.md."""
    real = Transmon(5.0015e9, -256e6, t1=100e-6, t2=100e-6)
    backend = SFQBackend(actual_transmon=real, actual_kick_angle=0.031, readout_error=0.02)
    return plots.plot_calibration(calibrate(backend, shots=200_000, seed=1), 0)


def flux_bits():
    return plots.plot_flux_bits([cell_gate(steps=steps) for steps in (12, 16, 24, 32, 48, 62)])


def junctions():
    backends = {"bare train": SFQBackend(ramp_cycles=0), "default": SFQBackend()}
    backends |= {f"paper, {n} cycles": SFQBackend(alphabet="paper", ramp_cycles=n) for n in (2, 3, 5)}
    backends |= {f"{bits} bits": SFQBackend(table=table_for(bits=bits)) for bits in (12, 16)}
    backends["4× default"] = SFQBackend(clock_multiple=4)
    backends["4× paper"] = SFQBackend(clock_multiple=4, alphabet="paper")
    backends["shared default"] = SFQBackend(transmon=Transmon(4.85e9), clock_frequency=40e9)
    return plots.plot_junctions(backends)


# Each picture's function, and its dots per inch.
FIGURES = {
    "chip": (chip, 90),
    "calibration-fit": (calibration_fit, 130),
    "flux-bits": (flux_bits, 130),
    "junctions": (junctions, 130),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        draw, dpi = FIGURES[name]
        draw().figure.savefig(FOLDER / f"{name}.png", dpi=dpi, metadata={"Software": None})
