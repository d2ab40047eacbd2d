"""The private attributes that we write. Python would silently make a new one if a library renamed its own."""

import re
from argparse import ArgumentParser

import numpy as np
import pytest
from oracles import QISKIT_1
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction

from qiskit_sfq import SFQGate


def test_an_instruction_keeps_its_parts_where_our_gates_put_them():
    instruction, definition = Instruction("own", 1, 0, []), QuantumCircuit(1)
    vars(instruction).update(_params=[0.5], _label="text", _definition=definition)
    assert (instruction.params, instruction.label) == ([0.5], "text")
    assert instruction.definition is definition


def test_a_compiled_gate_has_all_that_the_constructor_gives(backend):
    circuit = QuantumCircuit(1)
    circuit.ry(1.0, 0)
    compiled = transpile(circuit, backend).data[0].operation
    made = SFQGate(compiled.schedule, compiled.to_matrix())
    assert vars(compiled).keys() == vars(made).keys()
    np.testing.assert_allclose(compiled.params[0], made.params[0])


@pytest.mark.skipif(not QISKIT_1, reason="only Qiskit 1 has conditions on gates")
def test_an_instruction_keeps_its_condition_where_we_put_it():
    instruction, condition = Instruction("own", 1, 0, []), (QuantumCircuit(1, 1).clbits[0], True)
    instruction._condition = condition
    assert instruction.condition == condition


def test_argparse_asks_our_pattern_what_a_negative_number_is():
    parser = ArgumentParser()
    parser._negative_number_matcher = re.compile("-pi")
    parser.add_argument("--angle")
    assert parser.parse_args(["--angle", "-pi"]).angle == "-pi"
