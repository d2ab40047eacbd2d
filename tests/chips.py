"""Small coupled chips for tests."""

from coupled_oracles import CLOCK

from qiskit_sfq import Chip, Coupler, Transmon


def chip_of(*qubits, **decay):
    couplers = [Coupler((qubit, qubit + 1), strength=2e6) for qubit in range(len(qubits) - 1)]
    return Chip([Transmon(*qubit, **decay) for qubit in qubits], clock_frequency=CLOCK, couplers=couplers)
