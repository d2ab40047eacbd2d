from qiskit_sfq import (
    Alphabet,
    Transmon,
    build_table,
    search_alphabet,
)


def test_the_alphabet_search_improves_on_its_start_and_repeats():
    start, device = Alphabet.paper(8, 3), Transmon(4.5e9, -280e6)
    found = search_alphabet(start, device, steps=120, seed=1, max_memory_bits=128)
    assert found == search_alphabet(start, device, steps=120, seed=1, max_memory_bits=128)
    assert (found.ramp_bits, found.memory_bits <= 128) == (9, True)
    assert (
        build_table(device, alphabet=found).median_error
        < 0.7 * build_table(device, alphabet=start).median_error
    )
