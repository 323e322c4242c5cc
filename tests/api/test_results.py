import csv
import errno
import importlib
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import turbo_eq as te
from tests.api.support import MATCHED_FILTER, SMALL, SWEEP, contents, counts, exactly, simulate
from turbo_eq.link.runner import BatchRunner
from turbo_eq.montecarlo.store import folder

FORMATS = Path(__file__).parents[1] / "formats"
HEADER = (
    "equalizer,ebn0_db,esn0_db,iteration,frames,frame_errors,bits,bit_errors,"
    "ber,ber_low,ber_high,fer,fer_low,fer_high,seconds,stopped_by"
)

pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture
def batches(monkeypatch):
    """The Eb/N0 and the number of each batch that is run."""
    seen, run = [], BatchRunner.run
    monkeypatch.setattr(BatchRunner, "run", lambda runner, *key: seen.append(key) or run(runner, *key))
    return seen


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes), encoding="utf-8")


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_what_is_saved_is_what_was_returned(tmp_path):
    results = simulate(out=tmp_path)
    assert counts(te.load(tmp_path)) == counts(te.load(tmp_path / "results.json")) == counts(results)
    assert (tmp_path / "results.csv").read_text(encoding="utf-8").splitlines()[0] == HEADER
    assert table(tmp_path / "results.csv") == [{k: str(row[k]) for k in HEADER.split(",")} for row in results.rows()]


def test_resuming_computes_only_what_is_missing(tmp_path, batches):
    exactly(40, equalizers="lmmse", ebn0_db=4, out=tmp_path)
    batches.clear()
    exactly(40, equalizers="lmmse", ebn0_db=4, out=tmp_path)
    assert batches == []
    exactly(70, equalizers="lmmse", ebn0_db=4, out=tmp_path)
    assert sorted(batches) == [(4, 2), (4, 3), (4, 4)]
    assert counts(exactly(70, out=tmp_path)) == counts(exactly(70))


def test_asking_for_more_errors_or_for_fewer(tmp_path):
    simulate(frame_errors=5, out=tmp_path)
    assert counts(simulate(out=tmp_path)) == counts(simulate())
    assert counts(simulate(frame_errors=5, equalizers="lmmse", ebn0_db=4, out=tmp_path)) == counts(simulate())


def test_another_spelling_of_an_equalizer_goes_on_under_the_new_label(tmp_path, batches):
    exactly(16, equalizers="lmmse", out=tmp_path)
    batches.clear()
    assert exactly(16, equalizers="LMMSE", out=tmp_path).equalizers == ["LMMSE"]
    assert batches == []


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        ({"channel": "proakis-b"}, {}, "--channel: proakis-c, not proakis-b"),
        ({"modulation": "16qam"}, {}, "--modulation: qpsk, not 16qam"),
        ({"code": "conv:5,7"}, {}, "--code"),
        ({"symbols": 128}, {}, "--symbols: 64, not 128"),
        ({"count_prefix": True}, {}, "--count-prefix"),
        ({}, {"iterations": 4}, "--iterations: 3, not 4"),
        ({}, {"early_stop": False}, "--early-stop"),
        ({}, {"seed": 1}, "--seed: 0, not 1"),
    ],
)
def test_another_link_is_refused_and_left_untouched(link, options, message, tmp_path):
    exactly(16, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"holds results of another {message}"):
        te.simulate(te.Link(**SMALL | link), **SWEEP | options, out=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "cut off"),
        (lambda path: edit(path, format_version=99), "newer format"),
        (lambda path: edit(path, points=[1]), "damaged"),
        (lambda path: edit(path, engine=0), "other random streams or arithmetic"),
        (lambda path: path.unlink(), "would be lost"),
    ],
)
def test_files_that_cannot_be_continued_are_left_untouched(damage, message, tmp_path):
    results = exactly(16, out=tmp_path)
    damage(tmp_path / "results.json")
    before = contents(tmp_path)
    for attempt in (lambda: simulate(out=tmp_path), lambda: results.save(tmp_path)):
        with pytest.raises(ValueError, match=message):
            attempt()
    assert contents(tmp_path) == before


def test_a_folder_that_another_run_is_writing(tmp_path):
    with folder.locked(tmp_path), pytest.raises(ValueError, match="being written by another run"):
        simulate(out=tmp_path)
    assert contents(tmp_path) == {}


def test_a_full_disk_leaves_the_last_good_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    exactly(16, out=tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        exactly(32, out=tmp_path)
    assert contents(tmp_path) == before


def test_the_file_does_not_grow_with_the_frames(tmp_path):
    sizes = []
    for frames in (200, 10_000):
        exactly(frames, equalizers="lmmse", ebn0_db=0, out=tmp_path)
        sizes.append((tmp_path / "results.json").stat().st_size)
    assert sizes[1] < sizes[0] + 50  # a few more digits


def test_merging_counts_each_frame_once(tmp_path):
    runs = {"a": (1, 21), "b": (2, 30), "longer-a": (1, 50)}
    made = {name: exactly(frames, seed=seed, out=tmp_path / name) for name, (seed, frames) in runs.items()}
    assert counts(te.merge([tmp_path / "a", tmp_path / "a"])) == counts(made["a"])
    te.merge([tmp_path / "a", made["b"]], out=tmp_path / "all")
    merged = te.merge([tmp_path / "longer-a", tmp_path / "a"], out=tmp_path / "all")
    assert merged.seeds == [1, 2]
    for row, first, second in zip(counts(merged), counts(made["longer-a"]), counts(made["b"]), strict=True):
        assert (row["frames"], row["bit_errors"]) == (80, first["bit_errors"] + second["bit_errors"])
    assert counts(made["a"]) == counts(te.load(tmp_path / "a"))
    assert merged.failed_frames("lmmse", ebn0_db=4, seed=2) == made["b"].failed_frames("lmmse", ebn0_db=4)

    topped_up = exactly(91, seed=2, out=tmp_path / "all")
    expected = te.merge([made["longer-a"], exactly(41, seed=2)])
    assert [row["bit_errors"] for row in counts(topped_up)] == [row["bit_errors"] for row in counts(expected)]


def test_merging_refuses_what_does_not_belong_together(tmp_path, monkeypatch):
    first = exactly(16)
    with pytest.raises(ValueError, match="Run 2 holds results of another --iterations"):
        te.merge([first, exactly(16, iterations=2)], out=tmp_path / "all")
    assert not (tmp_path / "all").exists()
    run = BatchRunner.run
    monkeypatch.setattr(BatchRunner, "run", lambda runner, ebn0_db, batch: run(runner, ebn0_db, batch + 1))
    with pytest.raises(ValueError, match="disagrees with another run on the same frames"):
        te.merge([first, exactly(16)])


def test_replay_gives_the_frames_that_were_counted(tmp_path):
    exactly(20, equalizers="ut-amp", ebn0_db=6, seed=3, out=tmp_path)
    results = te.load(tmp_path)
    traces = [results.replay(ebn0_db=6, frame=frame) for frame in range(20)]
    assert np.sum([each.bit_errors for each in traces], axis=0).tolist() == [r["bit_errors"] for r in results.rows()]
    wrong = [frame for frame, each in enumerate(traces) if ((each.posterior[-1] < 0) != each.message).any()]
    assert results.failed_frames(ebn0_db=6) == wrong != []
    for options, message in (({"frame": 20}, "frame 20"), ({"ebn0_db": 7}, "not run"), ({"seed": 0}, "seed 0")):
        with pytest.raises(ValueError, match=message):
            results.replay(**{"ebn0_db": 6, "frame": 0} | options)


def test_a_large_channel_set_is_stored_once_and_outlives_its_file(tmp_path):
    np.save(tmp_path / "set.npy", np.random.default_rng(0).normal(size=(500, 5)))
    options = {"equalizers": "lmmse", "ebn0_db": 6, "iterations": 3}
    first = te.simulate(te.Link(channel=tmp_path / "set.npy", **SMALL), frames=20, out=tmp_path / "a", **options)
    moved = (tmp_path / "set.npy").rename(tmp_path / "moved.npy")
    te.simulate(te.Link(channel=moved, **SMALL), frames=30, out=tmp_path / "a", **options)
    moved.unlink()
    te.merge([tmp_path / "a"], out=tmp_path / "b")
    shutil.rmtree(tmp_path / "a")
    assert (tmp_path / "b" / "results.json").stat().st_size < 3000
    traces = [results.replay(ebn0_db=6, frame=19) for results in (first, te.load(tmp_path / "b"))]
    np.testing.assert_array_equal(traces[0].received, traces[1].received)

    (array,) = (tmp_path / "b" / "arrays").iterdir()
    array.write_bytes(array.read_bytes()[:-8])
    assert te.load(tmp_path / "b").curve()["frames"] == [30]
    with pytest.raises(ValueError, match="missing or damaged"):
        te.load(tmp_path / "b").replay(ebn0_db=6, frame=0)


def test_stored_results_never_import_a_users_equalizer(tmp_path, monkeypatch):
    (tmp_path / "stored_own.py").write_text(MATCHED_FILTER, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    exactly(16, equalizers="stored_own.Matched", ebn0_db=4, out=tmp_path / "a")
    del sys.modules["stored_own"]
    results = te.merge([tmp_path / "a"], out=tmp_path / "b")
    results.plot()
    with pytest.raises(ValueError, match="Give replay the object itself"):
        results.replay(ebn0_db=4, frame=0)
    assert "stored_own" not in sys.modules
    kind = importlib.import_module("stored_own").Matched
    frame = results.failed_frames(ebn0_db=4)[0]
    assert results.replay(kind(), ebn0_db=4, frame=frame).bit_errors[-1] > 0
    with pytest.raises(ValueError, match="did not make these results"):
        results.replay(kind(gain=2.0), ebn0_db=4, frame=frame)


def test_typed_text_stays_text(tmp_path):
    labels = ["=1+1", "@sum(A1)", "-x", 'a,"b"\nc', r"_$\bad{$"]
    results = exactly(1, equalizers=dict.fromkeys(labels, "lmmse"), ebn0_db=-2, iterations=1, out=tmp_path)
    rows = table(tmp_path / "results.csv")
    assert [row["equalizer"] for row in rows] == ["'=1+1", "'@sum(A1)", "'-x", 'a,"b" c', labels[-1]]
    assert rows[0]["ebn0_db"] == "-2.0"
    assert te.load(tmp_path).equalizers == labels
    ax = results.plot()
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == len(labels)


def test_the_stored_sample_opens_and_plots_whatever_the_engine(tmp_path):
    sample = shutil.copytree(FORMATS / "results-1", tmp_path / "sample")
    edit(sample / "results.json", engine=0)
    results = te.load(sample)
    for row, stored in zip(results.rows(), table(sample / "results.csv"), strict=True):
        assert ",".join(stored) == HEADER
        assert {key: type(row[key])(text) for key, text in stored.items()} == pytest.approx(
            {key: row[key] for key in stored}
        )
    assert results.link.channel.responses.shape == (300, 4)
    assert results.plot().get_yscale() == "log"
    with pytest.raises(ValueError, match="cannot be replayed"):
        results.replay("lmmse", ebn0_db=2, frame=0, seed=0)
    with pytest.raises(ValueError, match="other random streams"):
        te.merge([FORMATS / "results-1", sample])
