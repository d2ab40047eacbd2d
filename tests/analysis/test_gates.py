"""The analyses take a schedule's own device, on a locked clock or a shared one."""

import math

import numpy as np
import pytest
from qiskit.circuit.library import RGate

from qiskit_sfq import Transmon, analysis, build_table, gate_error, plots
from qiskit_sfq.schedules.schedule import RawSchedule

QUBIT = Transmon(4.77e9, -310e6)
DEVICE = {"kick_angle": 0.02, "ramp_cycles": 3}
ANGLES = [0.0, 0.4, math.pi / 2, 2.2, math.pi]


@pytest.fixture(scope="module", params=[None, 40e9], ids=["locked", "shared"])
def table(request):
    return build_table(QUBIT, clock_frequency=request.param, **DEVICE)


def test_gate_error_agrees_with_the_table(table):
    for angle in ANGLES:
        for schedule in (table.lookup(angle), table.lookup(angle, axis=3)):
            about_its_axis = RGate(angle, math.pi / 2 + schedule.axis_angle)
            assert gate_error(schedule, about_its_axis).infidelity == pytest.approx(
                table.error(angle), abs=1e-9
            )
        assert gate_error(table.lookup(angle), angle).infidelity == pytest.approx(
            table.error(angle), abs=1e-9
        )
    # The kick angle that it was not made for turns by half as much again.
    assert gate_error(table.lookup(math.pi), math.pi, kick_angle=0.03).infidelity == pytest.approx(
        1 / 3, abs=0.01
    )


def test_a_bitstream_with_its_clock(table):
    schedule, real = table.lookup(1.0), Transmon(4.77e9, -310e6, t1=20e-6)
    target, clock = RGate(1.0, math.pi / 2 + schedule.axis_angle), schedule.clock_frequency
    expected = gate_error(schedule, 1.0, real)
    assert expected.infidelity - table.error(1.0) == pytest.approx(schedule.duration / 3 / real.t1, rel=0.02)
    bits = [int(bit) for bit in schedule.bitstream]
    for spelling in (schedule.bitstream, bits, np.array(bits, bool)):
        found = gate_error(spelling, target, real, kick_angle=0.02, clock_frequency=clock)
        assert found == pytest.approx(expected, abs=1e-10)
    with pytest.raises(ValueError, match="needs its clock"):
        gate_error(schedule.bitstream, 1.0)
    with pytest.raises(ValueError, match="has its own clock"):
        gate_error(schedule, 1.0, clock_frequency=40e9)


def test_waiting_is_no_error_in_the_rotating_frame():
    assert gate_error("000", 0.0, QUBIT, clock_frequency=40e9).infidelity < 1e-12


def test_the_other_analyses_of_one_schedule(table):
    schedule = table.lookup(math.pi)
    assert analysis.level_populations(schedule).populations[-1, 1] > 0.999
    assert analysis.spectrum(schedule).leakage_frequency == 4.46e9
    drive = analysis.equivalent_drive(schedule)
    assert drive.in_phase.sum() / QUBIT.frequency == pytest.approx(math.pi, rel=0.02)
    np.testing.assert_allclose(drive.quadrature, -drive.quadrature[::-1], atol=1)
    limits = analysis.tolerances(schedule, math.pi, limit=1e-3)
    assert limits.error == pytest.approx(table.error(math.pi), abs=1e-9)
    # An angle that is missed by δ costs δ² / 6.
    assert np.ptp(limits.kick_angle) / 2 == pytest.approx(0.02 * math.sqrt(6e-3) / math.pi, rel=0.1)
    assert limits.frequency[0] < analysis.best_detuning(schedule, math.pi) < limits.frequency[1]


def test_error_parts_add_up_to_the_tables_error(table):
    parts = analysis.error_parts(table, angles=iter(ANGLES))
    np.testing.assert_allclose(parts.infidelity, table.error(ANGLES), atol=1e-9)
    total = parts.leakage + 2 / 3 * (parts.phase + parts.over_rotation)
    np.testing.assert_allclose(total, parts.infidelity, rtol=1e-2, atol=1e-9)


def test_sweeps_take_one_value_and_either_clock(table):
    device = DEVICE | {"clock_frequency": table.clock_frequency}
    sweep = analysis.error_against_angle(QUBIT, angles=np.float32(np.pi), **device)
    assert sweep.errors == {3: pytest.approx([table.error(math.pi)])}
    label = plots.plot_error_against_angle(sweep).get_ylabel()
    assert ("40 GHz clock" if table.clock_frequency else "8× clock") in label
    still = {
        f"{name}_spread": 0 for name in ("frequency", "anharmonicity", "kick_angle", "jitter", "decay_rate")
    }
    study = analysis.robustness(QUBIT, samples=2.0, **device, **still)
    assert study.errors[3] == pytest.approx(table.error(math.pi), abs=1e-9)
    frontier = analysis.bit_frontier(QUBIT, clock_frequency=table.clock_frequency, bits=12)
    assert frontier.tables[0].bits <= 12
    assert frontier.tables[0].clock_frequency == frontier.clock_frequency == table.clock_frequency


def test_the_picture_of_a_schedule_has_every_kick_of_the_train(table):
    schedule = table.lookup(math.pi / 2, axis=2)
    ax = plots.plot_schedule(schedule, projected=True)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert len(lines["train"]) >= schedule.train_length
    assert 0.02 * (lines["train"].sum() + lines["ramp, in phase"].sum()) == pytest.approx(
        math.pi / 2, rel=0.02
    )
    assert ("train, quadrature" in lines) == bool(table.clock_frequency)
    with pytest.raises(TypeError, match="bare bits"):
        plots.plot_schedule(RawSchedule("10000000", 8, 5e9))
