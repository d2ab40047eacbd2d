from dataclasses import replace

import numpy as np
import oracles
import pytest
from qiskit import QuantumCircuit

from qiskit_sfq import Schedule, SFQBackend, Transmon, analysis, build_table, compare, gate_error

STAR = Schedule(*oracles.STAR)


def test_longer_ramps_are_never_worse():
    sweep = analysis.error_against_angle(clock_multiple=4)
    assert list(sweep.errors) == list(range(6))
    assert np.all(np.diff(list(sweep.errors.values()), axis=0) <= 1e-12)
    assert np.mean(sweep.errors[4] < 1e-4) == pytest.approx(0.5, abs=0.1)


def test_error_parts_add_up_and_match_traces():
    parts = analysis.error_parts(
        build_table(clock_multiple=4, ramp_cycles=5), angles=np.linspace(0.1, np.pi, 40)
    )
    np.testing.assert_allclose(
        parts.leakage + 2 / 3 * (parts.phase + parts.over_rotation), parts.infidelity, rtol=1e-3
    )
    block = oracles.tick_by_tick(parts.schedules[15].bitstream, 20e9)[:2, :2]
    norm = np.linalg.norm(block) * np.sqrt(2)
    assert parts.phase[15] == pytest.approx(abs((block[0, 0] - block[1, 1]) / norm) ** 2, rel=1e-5)
    c_y = abs(block[1, 0] - block[0, 1]) / norm
    assert parts.discretisation[15] == pytest.approx((c_y - np.sin(parts.angles[15] / 2)) ** 2, rel=1e-3)


@pytest.mark.parametrize("objective", ["leakage", "phase"])
def test_other_objectives_equal_brute_force(objective):
    table, angles = build_table(clock_multiple=4, ramp_cycles=3), np.linspace(0.3, 3.0, 25)
    family = table.alphabet.families[0]
    streams = [
        Schedule(family.ramp(number), train).bitstream for number in range(64) for train in range(1, 113)
    ]
    blocks = np.array([oracles.tick_by_tick(bits, 20e9)[:2, :2] for bits in streams])
    weight = np.sum(np.abs(blocks) ** 2, axis=(1, 2))
    values = (
        1 - weight / 2
        if objective == "leakage"
        else np.abs(blocks[:, 0, 0] - blocks[:, 1, 1]) ** 2 / (2 * weight)
    )
    rotations = 2 * np.arctan(
        ((blocks[:, 1, 0] - blocks[:, 0, 1]) / (blocks[:, 0, 0] + blocks[:, 1, 1])).real
    )
    plain, found = (
        getattr(analysis.error_parts(table, angles=angles, objective=o), objective)
        for o in ("fidelity", objective)
    )
    expected = [
        min(own, values[np.abs(rotations - angle) < 0.015].min()) for own, angle in zip(plain, angles)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    assert np.any(found < plain)


def test_robustness_is_seeded_and_the_best_detuning_shrinks():
    study = analysis.robustness(samples=12, seed=3)
    np.testing.assert_array_equal(
        study.errors[2], analysis.robustness(samples=12, seed=3, ramp_cycles=[2]).errors[2]
    )
    s = {name: values[4] for name, values in study.samples.items()}
    device = Transmon(5e9 + s["frequency"], -250e6 + s["anharmonicity"], t1=1 / s["decay_rate"])
    direct = gate_error(
        study.schedules[5], np.pi, device, kick_angle=0.03 + s["kick_angle"], jitter=s["jitter"]
    )
    assert study.errors[5][4] == pytest.approx(direct.infidelity)
    assert abs(study.best_detuning[0]) > 5 * abs(study.best_detuning[5])
    around = [
        gate_error(study.schedules[0], np.pi, Transmon(5e9 + study.best_detuning[0] + d)).infidelity
        for d in (-2e3, 0, 2e3)
    ]
    assert around[1] == min(around)


def test_at_each_tolerance_the_error_is_the_limit():
    found = analysis.tolerances(STAR, np.pi, limit=1e-4)
    edges = [{"transmon": Transmon(5e9 + d)} for d in found.frequency] + [
        {"kick_angle": 0.03 + d} for d in found.kick_angle
    ]
    edges += [{"transmon": Transmon(5e9, -250e6 + d)} for d in found.anharmonicity]
    for change in [*edges, {"jitter": found.jitter}, {"transmon": Transmon(t1=found.t1)}]:
        assert gate_error(STAR, np.pi, **change).infidelity == pytest.approx(1e-4, rel=1e-4)
    assert found.frequency[0] < 0 < found.frequency[1]
    with pytest.raises(ValueError, match="already 2.46e-05"):
        analysis.tolerances(STAR, np.pi, limit=1e-5)


def test_the_spectrum_of_a_train_and_the_tenfold_cut():
    bare = analysis.spectrum(Schedule([], 105), frequencies=[4.81e9])
    assert bare.magnitudes[0] == pytest.approx(abs(np.sin(105 * np.pi * 0.962) / np.sin(np.pi * 0.962)))
    assert (
        analysis.spectrum(build_table(clock_multiple=4, ramp_cycles=4).lookup(np.pi)).at_leakage
        < bare.at_leakage / 10
    )


def test_equivalent_drive():
    schedule = Schedule("1000 0100 1100", 10)
    drive = analysis.equivalent_drive(schedule)
    np.testing.assert_allclose(drive.in_phase / 1.5e8, [1, 0, 1, *[1] * 10, 1, 0, 1], atol=1e-12)
    np.testing.assert_allclose(drive.quadrature / 1.5e8, [0, 1, 1, *[0] * 10, -1, -1, 0], atol=1e-12)
    assert (drive.quadrature_kicks, drive.drag_kicks) == pytest.approx((2, 3.183), abs=1e-3)
    np.testing.assert_allclose(
        analysis.equivalent_drive(replace(schedule, axis=3)).quadrature, drive.quadrature
    )


def test_populations():
    data = analysis.level_populations(STAR, initial_level=1)
    np.testing.assert_allclose(
        data.populations[300], np.abs(oracles.tick_by_tick(STAR.bitstream[:300])[:, 1]) ** 2, atol=1e-9
    )
    assert data.times[-1] == pytest.approx(STAR.duration)


def test_frontier():
    frontier = analysis.bit_frontier(bits=[7, 13, 16])
    assert f"{frontier.drag_error:.1e}" == "1.6e-06"
    assert frontier.median_errors[0] > frontier.median_errors[1] > frontier.median_errors[2]
    assert frontier.bits_to_match_drag is None
    assert replace(frontier, drag_error=1e-3).bits_to_match_drag == 13


def test_comparing_a_gate():
    result = compare(np.pi, SFQBackend(alphabet="paper"), sample_rate=2e9, bit_depth=16)
    bare, sfq, drag = result.rows
    assert (f"{bare['error']:.4e}", f"{sfq['error']:.4e}") == ("5.3661e-03", "2.4592e-05")
    assert (bare["memory_bits"], sfq["memory_bits"], drag["memory_bits"]) == (7, 22, 2 * 16 * 44)
    assert drag["error"] < 1.6e-6
    assert result.verdict.startswith("DRAG wins on error")
    assert "SFQ ramps win on memory (64 times less)" in result.verdict


def test_comparing_a_circuit_shares_the_noise():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    for row in compare(circuit, SFQBackend(transmon=Transmon(t1=1e-6)), simulate=True).rows[1:]:
        assert row["error"] == pytest.approx(row["duration"] / 3e-6, rel=0.02)
        assert 0.5 * row["error"] < row["simulated_error"] < 2 * row["error"]
