import json

from qiskit_sfq import Alphabet
from qiskit_sfq.cli.main import main
from qiskit_sfq.search.alphabets import recipes
from qiskit_sfq.search.alphabets.defaults import searched_alphabets

RECIPES = {(recipe.clock_multiple, recipe.ramp_bits): recipe for recipe in recipes.recipes()}


def test_every_alphabet_has_a_recipe():
    assert list(RECIPES) == [(multiple, bits) for multiple in (4, 8) for bits in searched_alphabets(multiple)]


def test_the_command_makes_the_shipped_alphabets_again(tmp_path, monkeypatch, capsys):
    # A whole search, a polish that changes its start, one that does not, and those with no steps.
    quick = [RECIPES[4, 3], RECIPES[4, 9], RECIPES[8, 5], *(r for r in RECIPES.values() if not r.steps)]
    monkeypatch.setattr(recipes, "recipes", lambda: quick)
    assert main(["alphabets", "-o", str(tmp_path / "alphabets.json")]) == 0
    assert "a stored alphabet" in capsys.readouterr().out
    written = json.loads((tmp_path / "alphabets.json").read_text())
    for multiple, bits, *_ in quick:
        assert Alphabet.per_position(written[str(multiple)][str(bits)]) == searched_alphabets(multiple)[bits]
    assert written["4"]["3"] != RECIPES[4, 3].start and written["4"]["9"] != RECIPES[4, 9].start
