import pytest

from tests.inputs.parts.support import PLACES, computed, imported, write
from turbo_eq.inputs.parts.part import Part


def identity(instance):
    return Part(instance, "--equalizer Mine").identity


def identity_of(folder, source, number=1):
    with imported(folder, source, number) as module:
        return identity(module.Mine())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("place", PLACES)
def test_a_number_counts_wherever_it_is_kept(place, tmp_path):
    first, again, other = (identity_of(tmp_path, PLACES[place], number) for number in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("place", ["code", "sibling"])
def test_the_digest_is_of_the_code_that_runs_and_not_of_the_file(place, tmp_path):
    with imported(tmp_path, PLACES[place]) as module:
        before = identity(module.Mine())
        write(tmp_path, "lab_mine", PLACES[place], 22)
        write(tmp_path, "lab_sibling", "def level(): return N", 22)
        assert identity(module.Mine()) == before
    assert identity_of(tmp_path, PLACES[place], 22) != before


def test_what_cannot_change_a_count_does_not_count(tmp_path):
    source = "class Mine:\n def gain(self):\n  'Words.'\n  return 1\n"
    edited = "\n# A comment\nOTHER = 5\n" + source.replace("Words", "Better words")
    assert identity_of(tmp_path, source) == identity_of(tmp_path, edited)
    caches = computed("X.least_distance, f()", "X = te.Constellation.qam(4); f = functools.cache(int)")
    with imported(tmp_path, caches) as module:
        before = identity(module.Mine())
        module.Mine().gain()
        assert identity(module.Mine()) == before


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (computed("next(X)", "X = (each for each in [N])"), "a value of the type generator"),
        (computed("X.x", "X = threading.local(); X.x = N"), "a value of the type _local"),
        (computed("X(0)", "X = np.frompyfunc(lambda x: N, 1, 1)"), "<lambda>"),
        (computed("globals()['X']", "X = N"), "globals"),
        (computed("importlib.import_module('lab_sibling').LEVEL", "import importlib"), "import_module"),
    ],
)
def test_what_cannot_be_fingerprinted_equals_nothing(source, cause, tmp_path):
    with pytest.warns(UserWarning, match=f"--equalizer Mine cannot be fingerprinted: it uses {cause}"):
        assert identity_of(tmp_path, source) != identity_of(tmp_path, source)


def test_an_installed_package_of_the_users_is_read_too(tmp_path):
    (folder := tmp_path / "site-packages").mkdir()
    assert identity_of(folder, PLACES["code"], 1) != identity_of(folder, PLACES["code"], 2)


def test_a_function_is_a_part_too():
    assert identity(lambda: 1) == identity(lambda: 1) != identity(lambda: 2)
