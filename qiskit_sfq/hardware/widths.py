"""Spelling out the widths that Yosys leaves to Verilog's rules, of which linters complain.

Yosys writes one operator to an assignment. Each is rewritten with the zeros that Verilog would have added.
"""

from __future__ import annotations

import re

_NAME = r"(?:\\\S+ |[A-Za-z_]\w*)"
_PART = rf"(?:\d+'[hdb]\w+|{_NAME}(?:\[\d+(?::\d+)?\])?)"
_OPERAND = rf"(?:{_PART}|\{{[^{{}}]*\}})"
_DECLARATION = re.compile(rf"^ *(?:wire|reg) (?:\[(\d+):0\] )?({_NAME})", re.MULTILINE)
_OPERATION = re.compile(rf"assign ({_NAME}) = (?:({_OPERAND}) )?([-+&|^!~]|[=!<>]=|<|>>?) ({_OPERAND});")
_NO_BITS = re.compile(r"^ *wire \[-1:0\] .*\n", re.MULTILINE)
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def with_explicit_widths(module: str) -> str:
    """The same logic, with no wire of no bits, and with operands as wide as their operator."""
    declared = {name: int(top or 0) + 1 for top, name in _DECLARATION.findall(module)}

    def width(operand: str) -> int:
        if operand.startswith("{"):
            return sum(map(width, re.findall(_PART, operand)))
        if constant := re.match(r"(\d+)'", operand):
            return int(constant[1])
        if bits := re.search(r"\[(\d+)(?::(\d+))?\]$", operand):
            return int(bits[1]) - int(bits[2] or bits[1]) + 1
        return declared[operand]

    def padded(operand: str, bits: int) -> str:
        missing = bits - width(operand)
        return f"{{ {missing}'h0, {operand} }}" if missing > 0 else operand

    def rewritten(operation: re.Match[str]) -> str:
        result, left, operator, right = operation.groups()
        if left is None:
            value = f"~| {right}" if operator == "!" else f"{operator} {right}"
        elif operator != ">>":
            bits = max(width(left), width(right)) if operator in _COMPARISONS else width(result)
            value = f"{padded(left, bits)} {operator} {padded(right, bits)}"
        elif width(result) == 1:
            value = f"| (({left} >> {right}) & {width(left)}'h1)"
        else:
            return operation[0]
        return f"assign {result} = {value};"

    return _OPERATION.sub(rewritten, _NO_BITS.sub("", module))
