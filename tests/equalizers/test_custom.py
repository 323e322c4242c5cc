import threading

import numpy as np
import pytest

import turbo_eq as te
from tests.api.support import MATCHED_FILTER
from tests.inputs.parts.support import imported
from turbo_eq.equalizers.names import parse_equalizer


class Delegating:
    """Keeps state on self, as a user's message-passing equalizer would."""

    def __init__(self, inner=1):
        self.inner, self.session = inner, None

    def equalize(self, block, taps, noise_variance, constellation, prior=None, *, mimo=False):
        self.session = self.session or te.UtAmp(inner=self.inner).start(
            block, taps, noise_variance, constellation, mimo=mimo
        )
        return self.session.update(prior)


class Returning:
    def __init__(self, make):
        self.make = make

    def equalize(self, block, taps, noise_variance, constellation, prior=None):
        return self.make(prior)


@pytest.mark.parametrize("antennas", ["1x1", "2x2"])
def test_a_users_class_sees_the_same_frames_and_keeps_state_for_each_block(antennas):
    link = te.Link(channel="rayleigh:3", symbols=32, blocks=2, antennas=antennas)
    theirs, ours = (
        te.trace(link, each, ebn0_db=3, frame=21, iterations=3) for each in (Delegating(), "ut-amp:inner=1")
    )
    np.testing.assert_allclose(theirs.extrinsic, ours.extrinsic, atol=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda prior: prior[1:], r"returned shape \(63,\).*shape \(64,\)"),
        (lambda prior: prior + np.nan, "returned NaN in iteration 1"),
        (lambda prior: prior > 0, "returned bool values"),
        (lambda prior: None, "returned a NoneType"),
        (lambda prior: (prior, 1.0), "returned a tuple"),
        (lambda prior: 1 / 0, "raised ZeroDivisionError at line"),
    ],
)
def test_faults_are_reported_with_the_equalizers_name(make, message):
    with pytest.raises(ValueError, match=f"--equalizer Returning {message}"):
        te.trace(te.Link(symbols=32), Returning(make), ebn0_db=3)


def test_a_class_that_cannot_serve_the_link_is_refused_before_it_runs():
    with pytest.raises(ValueError, match="mimo=False"):
        te.trace(te.Link(channel="rayleigh:2", antennas="2x2"), Returning(None), ebn0_db=3)
    with pytest.raises(ValueError, match="deepcopy"):
        te.trace(te.Link(), Returning(threading.Lock()), ebn0_db=3)


def test_classes_are_imported_by_name_and_known_by_their_code_and_options(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = "GAIN = {}\nclass Mine:\n    def __init__(self, size=1): self.size = size\n    def equalize(self): GAIN\n"
    (tmp_path / "first_eq.py").write_text(source.format(1))
    (tmp_path / "second_eq.py").write_text(source.format(2))
    texts = ["first_eq.Mine", "first_eq.Mine:size=1", "first_eq.Mine:size=0.5", "second_eq.Mine"]
    plain, same, other, edited = (parse_equalizer(text).identity.partition("#")[2] for text in texts)
    assert plain == same
    assert len({plain, other, edited}) == 3
    for text, message in [
        ("first_eq.Yours", "no class Yours"),
        ("absent.Mine", "PYTHONPATH"),
        ("first_eq.Mine:a=1", "cannot be made"),
    ]:
        with pytest.raises(ValueError, match=message):
            parse_equalizer(text)


SLOTTED = """
import numpy as np

class Matched:
    __slots__ = ("gain",)

    def __init__(self, gain=1.0):
        self.gain = gain

    def equalize(self, block, taps, noise_variance, constellation, prior=None):
        return self.gain * np.column_stack([block.real, block.imag]).ravel()
"""


def test_two_objects_with_slots_give_two_curves_in_one_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("turbo_eq.api.run.write_plot", lambda *_: None)
    link = te.Link(code="none", channel="awgn", symbols=64)
    options = {"ebn0_db": 20, "frames": 16, "iterations": 1, "out": tmp_path / "run"}
    with imported(tmp_path, SLOTTED) as module:
        te.simulate(link, equalizers=module.Matched(1), **options)
        with pytest.warns(UserWarning, match="a class whose code may differ"):
            results = te.simulate(link, equalizers=module.Matched(-1), **options)
    assert [results.curve(label)["ber"][0] for label in results.equalizers] == [1, 0]


def test_an_object_is_recognised_by_the_identity_that_release_0_1_0_stored(tmp_path):
    stored = "lab_mine.Matched#c33de5d26311"  # printed by that release
    with imported(tmp_path, MATCHED_FILTER) as module:
        assert [parse_equalizer(module.Matched(gain)).matches_released(stored) for gain in (2, 3)] == [True, False]
        assert parse_equalizer(module.Matched(2)).identity != stored
    assert not parse_equalizer("lmmse").matches_released(stored)


def test_a_subclass_of_a_built_in_equalizer_is_refused():
    class Mine(te.UtAmp):
        pass

    with pytest.raises(ValueError, match="inherits from a built-in"):
        te.trace(te.Link(), Mine(), ebn0_db=3)
