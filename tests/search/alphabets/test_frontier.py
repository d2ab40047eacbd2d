import pytest

from qiskit_sfq import (
    build_table,
    table_for,
)


@pytest.mark.parametrize("multiple", [4, 8])
def test_bit_budgets_are_kept_and_buy_accuracy(multiple):
    tables = {bits: table_for(bits=bits, clock_multiple=multiple) for bits in range(7, 24)}
    assert all(table.bits <= bits and table.alphabet.memory_bits < 256 for bits, table in tables.items())
    medians = [table.median_error for table in tables.values()]
    assert medians == sorted(medians, reverse=True)
    assert tables[22].median_error <= build_table(clock_multiple=multiple).median_error


def test_an_error_target_gets_the_fewest_bits():
    table = table_for(error=5e-5)
    assert table.median_error <= 5e-5 < table_for(bits=table.bits - 1).median_error
    with pytest.raises(ValueError, match="at least 7"):
        table_for(bits=6)
    with pytest.raises(ValueError, match="either"):
        table_for()
