"""What docs/sharp-edges.md says that drift does to a CZ."""

from pathlib import Path

import pytest

from qiskit_sfq import SFQBackend, Transmon


@pytest.mark.parametrize(
    "shift, scale, stated",
    [(0, 1, "1.6e-5"), (1e4, 1, "3.5e-5"), (1e5, 1, "1.9e-3"), (0, 1.001, "4.6e-4"), (0, 1.003, "4.0e-3")],
)
def test_the_manual_has_the_errors_of_a_drifted_gate(shift, scale, stated):
    first = Transmon(4.85e9, -310e6)
    backend = SFQBackend(
        transmon=[first, Transmon(4.77e9, -310e6)],
        actual_transmon=[first, Transmon(4.77e9 + shift, -310e6)],
        actual_kick_angle=0.03 * scale,
        clock_frequency=40e9,
        couplings={(0, 1): 2e6},
    )
    assert backend.two_qubit_gate(0, 1).total_error == pytest.approx(float(stated), rel=0.05)
    assert stated in (Path(__file__).parents[3] / "docs" / "sharp-edges.md").read_text(encoding="utf-8")
