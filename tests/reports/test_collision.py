import warnings

import pytest
from chips import chip_of
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import SFQBackend, Transmon


def late_bell(width):
    circuit = QuantumCircuit(width)
    for _ in range(6):
        circuit.ry(1.0, range(width))
        circuit.barrier()
    circuit.cx(0, 1)
    return circuit


def test_equal_ends_warn_once_and_open_the_report():
    backend = SFQBackend(chip=chip_of(*((f, -310e6) for f in (4.85e9, 4.77e9, 4.85e9))))
    with pytest.warns(UserWarning, match="collision .* qubits 0 and 1 .* the gap is 0.0 MHz"):
        lowered = transpile(late_bell(3), backend, initial_layout=[0, 1, 2])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        report = backend.report(lowered)
    assert report.to_dict()["collision"]["qubits"] == [0, 2]
    lines = str(report).splitlines()
    assert lines[2] == "Warning: a frequency collision"
    assert "CZ with" in lines[next(n for n, line in enumerate(lines) if line.startswith("Gates")) + 3]


def test_a_sound_pair_has_its_zz_and_no_warning():
    backend = SFQBackend(chip=chip_of((4.85e9, -310e6), (4.77e9, -310e6)))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        report = backend.report(late_bell(2))
    (row,) = report.zz
    assert report.collision is None and row["frequency"] == pytest.approx(51719, abs=1)
    assert row["error"] == pytest.approx(report.circuit["zz_error"]) and "ZZ by pair" in str(report)


def test_a_band_of_the_clock_is_not_named_beside_a_larger_error():
    backend, circuit = (
        SFQBackend(transmon=Transmon(5.031e9, t1=20e-6), clock_frequency=40e9),
        QuantumCircuit(1),
    )
    circuit.x(0)
    assert backend.table().warnings and "bad band" not in str(backend.report(circuit))
