import io
from pathlib import Path

import pytest

import turbo_eq as te
from turbo_eq.cli import main
from turbo_eq.report.canvas import file_axes, save_figure

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "name"), [("exit", "exit.csv"), ("predict", "predict.csv"), ("compare --out .", "compare.csv")]
)
def test_an_input_is_never_overwritten(command, name, capsys):
    Path(name).write_text("1\n0.5\n", encoding="utf-8")
    with pytest.raises(SystemExit, match="2"):
        main([*command.split(), "--channel", name])
    assert f"{name} is an input" in capsys.readouterr().err
    assert [(path.name, path.read_text(encoding="utf-8")) for path in Path().iterdir()] == [(name, "1\n0.5\n")]


def test_foreign_files_are_kept_and_our_own_replaced():
    foreign = {"ber.png": b"a photo", "compare.csv": b"equalizer,price\n", "compare.kept.csv": b"older"}
    for name, content in foreign.items():
        Path(name).write_bytes(content)
    settings = {"target_ber": 0.05, "max_frames": 32, "iterations": 2, "out": "."}
    with pytest.warns(UserWarning, match="was not written by turbo-eq, so it is kept as") as caught:
        te.compare(te.Link(symbols=64), **settings)
    assert len(caught) == 2
    kept = {"ber.kept.png": b"a photo", "compare.kept2.csv": b"equalizer,price\n", "compare.kept.csv": b"older"}
    te.compare(te.Link(symbols=64), **settings)
    assert {path.name: path.read_bytes() for path in Path().glob("*kept*")} == kept


@pytest.mark.parametrize("name", ["a.png", "a.pdf", "a.svg"])
def test_a_picture_of_ours_is_told_from_another_by_matplotlib(name):
    figure = file_axes().figure
    figure.savefig(name)
    theirs = Path(name).read_bytes()
    with pytest.warns(UserWarning, match="kept as a.kept"):
        save_figure(figure, Path(name))
    save_figure(figure, Path(name))
    assert [path.read_bytes() for path in Path().glob("*kept*")] == [theirs]


def test_a_picture_of_the_first_release_is_replaced():
    figure, stream = file_axes().figure, io.BytesIO()
    figure.savefig(stream, format="png", dpi=150)
    Path("ber.png").write_bytes(stream.getvalue())
    save_figure(figure, Path("ber.png"))
    assert [path.name for path in Path().iterdir()] == ["ber.png"]


def test_a_foreign_page_is_kept():
    Path("explain.html").write_text("<p>Notes</p>", encoding="utf-8")
    with pytest.warns(UserWarning, match="explain.kept.html"):
        te.explain(te.Link(symbols=64), equalizers="lmmse", iterations=1)
    te.explain(te.Link(symbols=64), equalizers="lmmse", iterations=1)
    assert Path("explain.kept.html").read_text(encoding="utf-8") == "<p>Notes</p>"
