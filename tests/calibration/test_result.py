"""Calibration through a backend, and what comes of it."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from lab import chain, shifted
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

from qiskit_sfq import Chip, ChipQubit, CoupledTransmons, Coupler, LowerToSFQ, SFQBackend, Transmon, calibrate
from qiskit_sfq.calibration.forecast import _pair_error
from qiskit_sfq.cli.main import main
from qiskit_sfq.search.pairs.on_chip import error_on_chip

QUBIT = ChipQubit(Transmon(levels=4))
REAL = Chip([shifted(QUBIT, 2e6, -8e6, 0.04, t1=20e-6, t2=20e-6, readout_error=0.02)])
QUICK = {"shots": 50_000, "max_length": 2e-6}


@pytest.fixture(scope="module")
def device():
    return SFQBackend(chip=Chip([QUBIT]), actual_chip=REAL, ramp_cycles=3)


@pytest.fixture(scope="module")
def result(device):
    return calibrate(device, seed=1, **QUICK)


def real_error(backend):
    circuit = QuantumCircuit(1)
    circuit.ry(2.0, 0)
    return backend.report(circuit).circuit["coherent_error"]


def test_the_new_backend_is_the_same_device_with_gates_as_good_as_a_known_ones(device, result):
    assert (result.backend.chip, result.backend.actual_chip) == (result.chip, REAL)
    assert result.backend.dt == pytest.approx(1 / (8 * 5.002e9), rel=1e-6)
    assert real_error(result.backend) < 2 * real_error(device.redesigned(REAL))
    assert real_error(device) > 10 * real_error(result.backend)


def test_a_stand_in_that_offers_only_counts_gives_the_same_chip(device, result):
    """It knows the design and hides the real chip, even from the result of a run."""

    def run(circuit, **options):
        counts = device.run(circuit, **options).result().get_counts()
        return SimpleNamespace(result=lambda: SimpleNamespace(get_counts=lambda: dict(counts)))

    gates = SFQBackend(chip=device.chip).bitstream_gate
    stand_in = SimpleNamespace(chip=device.chip, bitstream_gate=gates, run=run)
    assert calibrate(stand_in, seed=1, **QUICK).chip == result.chip


def test_the_errors_to_expect_are_those_of_the_real_chip(device, result):
    circuit = QuantumCircuit(1)
    for seed in range(100):
        circuit.unitary(random_unitary(2, seed=seed), [0])
        circuit.barrier()
    circuit.measure_all()
    (expected,) = result.gate_errors
    for backend, figure in ((device, expected.before), (result.backend, expected.after)):
        report = backend.report(LowerToSFQ(backend, optimization_level=3)(circuit))
        assert report.circuit["coherent_error"] / 100 == pytest.approx(figure, rel=0.4)
    assert expected.with_decay - expected.after == pytest.approx(report.circuit["decay_error"] / 100, rel=0.4)


def test_a_pairs_expected_error_is_that_of_its_bitstream_played_kick_by_kick():
    design = [ChipQubit(Transmon(frequency, -310e6, levels=4)) for frequency in (4.77e9, 4.85e9)]
    chip = Chip(design, clock_frequency=40e9, couplers=[Coupler((0, 1), strength=2e6)])
    real = [shifted(design[0], 3e4, t1=1e-4), shifted(design[1], kick_angle=1e-3)]
    backend = SFQBackend(chip=chip)
    gate = backend.two_qubit_gate(0, 1)
    exact = CoupledTransmons([qubit.transmon for qubit in real], {(0, 1): 2e6}).error(
        [gate.schedule.bitstream if qubit == gate.control else "" for qubit in (0, 1)],
        np.kron(*gate.after) @ np.diag([1, 1, 1, -1]) @ np.kron(*gate.before),
        kick_angle=[qubit.kick_angle for qubit in real],
    )
    expected = _pair_error(backend, chip.replace(qubits=real), (0, 1))
    assert expected.coherent == pytest.approx(exact.infidelity, rel=1e-4)
    assert expected.total - expected.coherent == pytest.approx(0.4 * gate.duration / 1e-4, rel=0.1)


def test_it_prints_and_saves(result, tmp_path):
    text = str(result)
    assert "50,000 shots" in text and "95% interval" in text and f"{result.gate_errors[0].before:.1e}" in text
    assert "<table>" in result._repr_html_()
    result.chip.save(tmp_path / "chip.json")
    assert Chip.load(tmp_path / "chip.json") == result.chip


def test_its_data_keep_the_keys_of_the_first_version(result):
    sample = json.loads((Path(__file__).parents[1] / "data/v2/calibration.json").read_text())
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert sample.keys() <= data.keys() and sample["version"] == data["version"]
    assert all(sample[key][0].keys() <= data[key][0].keys() for key in ("estimates", "gate_errors", "fits"))
    assert Chip.from_dict(data["chip"]) == result.chip


def test_the_plot_shows_every_experiment_beside_its_fit(result):
    pytest.importorskip("matplotlib")
    from qiskit_sfq.plots import plot_calibration

    lines = plot_calibration(result).lines
    measured, fitted = (np.concatenate([line.get_ydata() for line in lines[start:-1:2]]) for start in (0, 1))
    assert len(measured) == len(result.fits[0].points)
    assert 0 < np.abs(measured - fitted).max() < 0.15
    with pytest.raises(ValueError, match="that was calibrated"):
        plot_calibration(result, (0, 1))


def test_a_backend_has_its_own_design(device):
    with pytest.raises(ValueError, match="chip= is for a function"):
        calibrate(device, chip=REAL)


def test_the_command_saves_the_measured_chip_or_fails_in_one_line(result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Chip([QUBIT]).save("design.json")
    REAL.save("real.json")
    command = "calibrate --chip design.json --actual-chip real.json --ramp-cycles 3 -o measured.json"
    assert main([*command.split(), "--shots", "5e4", "--max-length", "2us", "--seed", "1", "--json"]) == 0
    assert (
        Chip.from_dict(json.loads(capsys.readouterr().out)["chip"])
        == Chip.load("measured.json")
        == result.chip
    )
    assert main([*command.split(), "--frequency", "4.7GHz"]) == 2
    assert "does not respond" in capsys.readouterr().err
    assert Chip.load("measured.json") == result.chip


def test_the_command_saves_the_rest_when_a_qubit_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Chip([QUBIT, QUBIT]).save("design.json")
    Chip([shifted(QUBIT, 3e8), REAL.qubit(0)]).save("real.json")
    command = "calibrate --chip design.json --actual-chip real.json --ramp-cycles 3 -o measured.json"
    assert main([*command.split(), "--shots", "5e3", "--max-length", "100ns", "--seed", "1"]) == 2
    printed, saved = capsys.readouterr(), Chip.load("measured.json")
    assert "qubit 0 does not respond" in printed.err and "saved in measured.json" in printed.err
    assert "Failed, and left as designed: qubit 0" in printed.out and "qubit alone" in printed.out
    assert saved.qubit(0) == QUBIT
    assert saved.qubit(1).transmon.frequency == pytest.approx(5.002e9, abs=2e5)


def test_a_pairs_expected_error_counts_its_neighbours():
    chip = chain(4.70, 4.85, 4.77)
    backend = SFQBackend(chip=chip)
    on_chip = error_on_chip(chip, (1, 2), backend.two_qubit_gate(1, 2))
    assert _pair_error(backend, chip, (1, 2))[:2] == (on_chip.coherent, on_chip.total)
    assert on_chip.coherent > on_chip.alone.coherent
