"""Qubits keep the user's names."""

import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import Chip, SFQBackend, Transmon, calibrate
from qiskit_sfq.analysis.clock_choice import choose_clock

NAMES = ("=D<1>", '5 GHz "Z"')
QUBITS = [Transmon(frequency=4.85e9), Transmon(frequency=4.77e9)]


def named(names=NAMES):
    return Chip(QUBITS, clock_frequency=40e9, couplings={(0, 1): 2e6}, names=names)


def test_names_survive_copies_and_files(tmp_path):
    named().save(tmp_path / "chip.json")
    assert Chip.load(tmp_path / "chip.json") == named()
    assert named().replace(cz_error=0.1).with_stand_ins().names == NAMES
    assert named().replace(qubits=QUBITS[0], couplers=None).names is None
    assert (named().name(1), named(None).name(1)) == (NAMES[1], "1")
    assert (named().to_dict()["version"], named(["0", "1"]).to_dict()["version"]) == (3, 1)


@pytest.mark.parametrize(
    ("names", "cause"), [(["A", "A"], "both named"), (["A"], "1 names for 2"), (["A", 1], "line of text")]
)
def test_bad_names_are_refused(names, cause):
    with pytest.raises(ValueError, match=cause):
        named(names)


def test_a_report_uses_the_names_and_keeps_its_figures():
    circuit = QuantumCircuit(2)
    circuit.x([0, 1])
    backend = SFQBackend(chip=Chip(QUBITS[:1] * 2, names=NAMES), actual_chip=Chip(QUBITS[:1] * 2))
    report, plain = backend.report(circuit), SFQBackend(chip=Chip(QUBITS[:1] * 2)).report(circuit)
    assert backend.actual_chip == backend.chip
    assert str(report).count(NAMES[1]) == 2
    assert "=D&lt;1&gt;" in report._repr_html_()
    assert report.gates == plain.gates
    assert report.to_dict()["chip"]["qubits"][1]["name"] == NAMES[1]


@pytest.mark.parametrize(("gap", "cause"), [(0, "equal frequencies"), (0.5e6, "0.5 MHz away")])
def test_a_colliding_chip_is_diagnosed_but_not_played(gap, cause, tmp_path):
    chip = named(["D1", "Z1"]).replace(qubits=[QUBITS[0], Transmon(frequency=4.85e9 + gap)])
    chip.save(tmp_path / "chip.json")
    backend, circuit = SFQBackend(chip=Chip.load(tmp_path / "chip.json")), QuantumCircuit(2)
    assert backend.diagnose().couplers[0]["bad"]
    for play in (
        lambda: transpile(circuit, backend),
        lambda: backend.run(circuit),
        lambda: backend.report(circuit),
        lambda: backend.export(circuit),
        lambda: backend.two_qubit_gate(0, 1),
        lambda: backend.diagnose(search=True),
        lambda: calibrate(backend),
        lambda: SFQBackend(chip=named(["D1", "Z1"]), actual_chip=chip).run(circuit),
        lambda: choose_clock(chip, [40e9]),
        backend.table,
        backend.build_tables,
    ):
        with pytest.raises(ValueError, match=f"D1 and Z1.*{cause}.*qiskit-sfq plan"):
            play()
