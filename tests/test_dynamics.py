from importlib.util import find_spec

import numpy as np
import oracles
import pytest
from qiskit import QuantumCircuit

from qiskit_sfq import (
    DragPulse,
    MicrowaveBackend,
    Schedule,
    SFQBackend,
    Transmon,
    build_table,
    dynamics,
    gate_error,
    propagator,
)

HAS_DYNAMICS = find_spec("qiskit_dynamics") is not None
needs_dynamics = pytest.mark.skipif(not HAS_DYNAMICS, reason="needs the extra [dynamics]")
SHORT = build_table().lookup(0.2, axis=3)


@needs_dynamics
def test_kicks_agree():
    schedule = Schedule(*oracles.STAR)
    solved = dynamics.solve(schedule, kick_width=1e-12)
    assert gate_error(solved, np.pi).infidelity == pytest.approx(
        gate_error(schedule, np.pi).infidelity, abs=1e-6
    )
    ours = propagator(schedule.bitstream, kick_width=1e-12)
    np.testing.assert_allclose(solved[:, :-1], ours[:, :-1], atol=1e-6)
    # The top level's column differs by 2.4e-6, at any tolerance of the solver.
    np.testing.assert_allclose(solved[:, -1], ours[:, -1], atol=3e-6)
    np.testing.assert_allclose(
        dynamics.solve(SHORT, kick_width=6e-12), propagator(SHORT.bitstream, kick_width=6e-12), atol=1e-6
    )


@needs_dynamics
@pytest.mark.parametrize(
    "pulse",
    [
        DragPulse(np.pi, 21.4e-9),
        DragPulse(np.pi, 10e-9, c=0),
        DragPulse(-1.0, 8.1e-9, envelope="tanh", detuning=3e6, axis_angle=1),
    ],
)
def test_drag_agrees(pulse):
    solved = gate_error(dynamics.solve(pulse), pulse.target).infidelity
    assert solved == pytest.approx(gate_error(pulse, pulse.target).infidelity, abs=1e-7)


@needs_dynamics
@pytest.mark.parametrize(
    ("kind", "arguments"), [(SFQBackend, {"kick_width": 1e-12}), (MicrowaveBackend, {"duration": 8e-9})]
)
def test_as_the_backends_engine(kind, arguments, monkeypatch):
    circuit, solve, calls = QuantumCircuit(1), dynamics.solve, []
    circuit.rx(-0.3, 0)
    monkeypatch.setattr(dynamics, "solve", lambda *a, **k: calls.append(a) or solve(*a, **k))
    native, solved = (
        kind(engine=e, **arguments).run(circuit, save_state=True).result().get_statevector()
        for e in ("native", "dynamics")
    )
    np.testing.assert_allclose(solved.data, native.data, atol=1e-6)
    assert len(calls) == 1


def play(signal, start, end, step):
    from qiskit_dynamics import Solver

    static = np.diag(2 * np.pi * Transmon().energies)
    solver = Solver(
        static_hamiltonian=static, hamiltonian_operators=[Transmon().charge], rotating_frame=static
    )
    return solver.solve(
        [start, end],
        np.eye(7, dtype=complex),
        [signal],
        method="scipy_expm",
        max_dt=step * (1 + 1e-9),
        magnus_order=2,
    ).y[-1]


@needs_dynamics
@pytest.mark.parametrize(
    "pulse", [SHORT, DragPulse(1.0, 6e-9, detuning=2e6, axis_angle=0.5)], ids=["sfq", "drag"]
)
def test_exports_play_to_the_same_gate(pulse):
    from qiskit_dynamics import DiscreteSignal
    from qiskit_dynamics.pulse import InstructionToSignals

    kicks = {} if isinstance(pulse, DragPulse) else {"kick_width": 4e-12}
    expected = dynamics.solve(pulse, **kicks)[:2, :2]
    schedule = dynamics.to_pulse_schedule(pulse, qubit=2, **kicks)
    about = schedule.metadata
    (converted,) = InstructionToSignals(about["dt"], carriers={"d2": about["carrier_frequency"]}).get_signals(
        schedule
    )
    signal = DiscreteSignal(
        about["dt"], converted.samples * about["scale"], about["start"], converted.carrier_freq
    )
    window = about["start"], about["start"] + schedule.duration * about["dt"], min(about["dt"], 2.5e-12)
    np.testing.assert_allclose(play(signal, *window)[:2, :2], expected, atol=2e-5)
    np.testing.assert_allclose(play(dynamics.to_signal(pulse, **kicks), *window)[:2, :2], expected, atol=2e-5)


@pytest.mark.skipif(HAS_DYNAMICS, reason="the extra is installed")
@pytest.mark.parametrize(
    "call",
    [lambda: dynamics.solve(SHORT), lambda: dynamics.to_signal(SHORT), lambda: SFQBackend(engine="dynamics")],
)
def test_without_the_extra_calls_say_what_to_install_and_why(call):
    with pytest.raises(ImportError, match=r"qiskit-sfq\[dynamics\].*Qiskit 2 removed"):
        call()


@needs_dynamics
def test_a_shared_clock_schedule_is_solved_on_its_own_device():
    device = Transmon(4.77e9)
    schedule = build_table(device, kick_angle=0.03, clock_frequency=40e9).lookup(0.1)
    ours = propagator(schedule.bitstream, device, kick_width=1e-12)
    np.testing.assert_allclose(dynamics.solve(schedule)[:2, :2], ours[:2, :2], atol=1e-6)
