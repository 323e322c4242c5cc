import pytest

from turbo_eq.api.experiment_file import read_settings
from turbo_eq.channel.loading.names import load_channel
from turbo_eq.inputs.errors import InputError


@pytest.mark.parametrize("read", [read_settings, load_channel])
@pytest.mark.parametrize(
    "key", ["a." * 40_000 + "a = 1", "[" + "'a' . \"b\"." * 9_000 + "c]", "x = {" + "1." * 40_000 + "a = 1}"], ids=len
)
def test_a_deep_key_is_refused_before_it_is_parsed(tmp_path, read, key):
    (tmp_path / "deep.toml").write_text(f"# deep\n{key}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2, has a dotted key over 16 deep"):
        read(tmp_path / "deep.toml")


def test_text_stays_as_typed_and_pasted_numbers_are_read(tmp_path):
    (tmp_path / "a.toml").write_text('title = "10⁻³ at −2 dB"\nebn0\xa0= [−2, 1]', encoding="utf-8")
    assert read_settings(tmp_path / "a.toml") == {"title": "10⁻³ at −2 dB", "ebn0": [-2, 1]}


def test_a_title_in_a_code_page_gets_a_warning(tmp_path):
    (tmp_path / "a.toml").write_text('title = "Канал"', encoding="cp1251")
    with pytest.warns(UserWarning, match="Канал in cp1251.*Save it as UTF-8"):
        read_settings(tmp_path / "a.toml")
