"""What is stored and shown for a chip that has a tunable coupler and a fixed one."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile

from qiskit_sfq import (
    Chip,
    Coupler,
    MemoryImage,
    SFQBackend,
    Transmon,
    TunableCoupler,
    analysis,
    compare,
    plots,
)
from qiskit_sfq.cli.main import main
from qiskit_sfq.physics.driver import LIU_DRIVER

TIMES = {"t1": 200e-6, "t2": 150e-6}
TUNABLE = TunableCoupler(6.74e9, -370e6, strengths=(122e6, 105e6), idle_flux=0.0, **TIMES)


def cell(**changes):
    qubits = [Transmon(5.27e9, -210e6, **TIMES), Transmon(4.62e9, -240e6, **TIMES)]
    coupler = Coupler((0, 1), strength=8e6, tunable=replace(TUNABLE, **changes))
    return Chip(qubits, couplers=[coupler], clock_frequency=40e9)


def mixed(third=4.70e9):
    qubits = [*cell().qubits, Transmon(third, -310e6, **TIMES)]
    return cell().replace(qubits=qubits, couplers=[*cell().couplers, Coupler((1, 2), strength=2e6)])


def both_gates():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1, 2])
    circuit.cz(1, 0)
    circuit.cz(1, 2)
    return circuit


def test_the_image_has_each_staircase_where_the_circuit_puts_it():
    backend = SFQBackend(chip=mixed())
    lowered, file = transpile(both_gates(), backend, initial_layout=[0, 1, 2]), io.BytesIO()
    flux, kicked = (step.operation for step in lowered.data if step.name == "sfq2")
    assert (flux.label, kicked.label) == ("sfq flux", "sfq CR")
    image = backend.export(lowered)
    wanted = np.zeros(len(image.bitstreams()[0]))
    wanted[flux.start : flux.start + flux.schedule.ticks] = flux.schedule.flux_step * flux.schedule.levels
    assert list(image.fluxes()) == [(0, 1)] and np.array_equal(image.fluxes()[0, 1], wanted)
    assert backend.report(lowered).circuit["total_bits"] == image.bits
    qpy.dump(lowered, file)
    assert backend.export(qpy.load(io.BytesIO(file.getvalue()))[0]) == image


def test_a_loop_stores_its_staircase_once():
    backend, circuit = SFQBackend(chip=cell(), least_memory=True), QuantumCircuit(2)
    with circuit.for_loop(range(200)):
        circuit.h([0, 1])
        circuit.cz(0, 1)
    image, stairs = backend.export(transpile(circuit, backend)), backend.two_qubit_gate(0, 1).schedule
    assert image.fluxes()[0, 1].sum() == pytest.approx(200 * stairs.flux_step * stairs.levels.sum())
    assert len(image.qubits[0].flux_gates) == 1 and len(image.qubits[0].stored.lines) < 50


def test_the_command_exports_the_flux_lines(tmp_path):
    cell().save(tmp_path / "chip.json")
    (source := tmp_path / "cz.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q; cz q[0],q[1];'
    )
    command = ["export", str(source), "--chip", str(tmp_path / "chip.json")]
    main([*command, "--output", str(tmp_path / "image.json")])
    main([*command, "--output", str(tmp_path), "--format", "bitstreams"])
    steps = MemoryImage.load(tmp_path / "image.json").qubits[0].flux_gates[0].schedule.steps
    assert (tmp_path / "c0_1.bits").read_text().splitlines().count("10") == steps


def test_the_target_and_the_diagnosis_need_no_search_and_agree_with_it():
    backend = SFQBackend(chip=cell())
    stated, (row,) = backend.target["cz"][0, 1], backend.diagnose().couplers
    assert not backend._controls.searched and (row["kind"], row["error"]) == ("decay", stated.error)
    gate = backend.two_qubit_gate(0, 1)
    assert 0.5 < stated.error / gate.chip_error < 2 and 0.5 < row["duration"] / gate.duration < 2
    assert stated.duration > gate.duration
    assert backend.diagnose().couplers[0]["error"] == pytest.approx(gate.chip_error)


@pytest.mark.parametrize(
    "designed, actual, kind, words",
    [
        (cell(strengths=(15e6, 15e6)), None, "cell", "Aim for about 650"),
        (cell(flux_step=0.001, steps=20), None, "cell", "reach far enough"),
        (cell(t1=5e-7, t2=5e-7), None, "coupler decay", "Raise its T1"),
        (cell(flux_step=0.0047), cell(flux_step=0.0048), "drift", "differs"),
    ],
)
def test_a_bad_cell_is_told_what_to_change(designed, actual, kind, words):
    (row,) = SFQBackend(chip=designed, actual_chip=actual).diagnose().couplers
    assert (row["bad"], row["kind"], row["move"]) == (True, kind, None) and words in row["cause"]


def test_a_fixed_coupler_collides_where_the_tunable_one_has_pushed_its_qubit():
    chip = mixed(cell().dressed(1).transmon.frequency - 5e6)
    worst = json.loads(SFQBackend(chip=chip).diagnose().to_json())["qubits"][0]
    assert worst["kind"] == "collision" and worst["gap"] == pytest.approx(5e6, abs=1e5)
    assert (
        worst["move"]["frequency"] - worst["move"]["shift"]
        == chip.qubit(worst["move"]["qubit"]).transmon.frequency
    )


def test_the_plots_draw_the_flux():
    pytest.importorskip("matplotlib")
    backend = SFQBackend(chip=mixed())
    gate = backend.two_qubit_gate(0, 1)
    (stairs,) = plots.plot_two_qubit_gate(gate).patches
    assert stairs.get_data().values.max() == pytest.approx(gate.schedule.steps * gate.schedule.flux_step)
    report = backend.report(transpile(both_gates(), backend, initial_layout=[0, 1, 2]))
    labels = plots.plot_timeline(report).get_legend_handles_labels()[1]
    assert {"flux gate", "its coupler's flux", "two-qubit gate: driven qubit"} <= set(labels)
    assert len(plots.plot_chip(backend.diagnose()).collections[1].get_segments()) == 2
    with pytest.raises(ValueError, match="have a tunable coupler"):
        analysis.error_against_detuning(backend.chip, (1, 0))


def test_compare_says_that_it_leaves_the_couplers_out():
    comparison = compare(1.0, SFQBackend(chip=cell()))
    assert not comparison.chip.is_coupled and "couplings are off" in " ".join(comparison.notes)


def test_the_flux_gate_bears_a_worse_driver():
    qubits = [Transmon(frequency, -310e6, **TIMES) for frequency in (4.85e9, 4.77e9)]
    backend = SFQBackend(transmon=qubits, couplings={(0, 1): 2e6}, clock_frequency=40e9)
    sweep = analysis.driver_sweep(backend, [0, 1], LIU_DRIVER.error, flux=True, layers=2)
    ready = SFQBackend(chip=Chip.with_tunable_couplers([(0, 1)], **TIMES))
    assert (sweep.gate, sweep.flux.gate) == ("cross-resonance", "flux")
    assert sweep.flux.harmless == pytest.approx(analysis.layer_error(ready, [0, 1], layers=2).total)
    assert sweep.flux.layer_errors[0] < sweep.layer_errors[0] / 3
    with pytest.raises(ValueError, match="flux=True needs a backend with a clock_frequency"):
        analysis.driver_sweep(SFQBackend(), [0, 1], flux=True)
