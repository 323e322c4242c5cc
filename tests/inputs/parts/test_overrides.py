import copy
import inspect

import numpy as np
import pytest

import turbo_eq as te

BUILT_IN = [
    ("code", te.ConvolutionalCode("7,5")),
    ("code", te.LdpcCode([[1, 1, 0], [0, 1, 1]])),
    ("code", te.TurboCode(40)),
    ("code", te.Uncoded()),
    ("modulation", te.Constellation.qam(4)),
    ("channel", te.FadingChannel([1, 1])),
    ("channel", te.FixedChannel([1, 1])),
    ("channel", te.ChannelSet([[1, 1], [1, 2]])),
    ("interleaver", te.Interleaver()),
]


def as_subclass(value, **members):
    twin = copy.copy(value)
    object.__setattr__(twin, "__class__", type("Mine", (type(value),), members))
    return twin


@pytest.mark.parametrize(("key", "value"), BUILT_IN)
def test_every_method_is_refused_and_one_of_another_name_is_not(key, value):
    methods = [name for name, _ in inspect.getmembers(type(value), inspect.isfunction) if name[0] != "_"]
    assert len(methods) >= 3
    for name in methods:
        with pytest.raises(ValueError, match=rf"--{key} Mine overrides {type(value).__name__}\.{name},"):
            te.Link(**{key: as_subclass(value, **{name: lambda *_: None})})
    renamed = as_subclass(value, **{f"my_{name}": lambda *_: None for name in methods}, __repr__=lambda _: "mine")
    assert getattr(te.Link(**{"channel": "awgn", key: renamed}), key) is renamed


def test_a_method_that_is_set_on_the_object_is_refused():
    code = te.ConvolutionalCode("7,5")
    code.decode = lambda llr: llr
    with pytest.raises(ValueError, match=r"overrides ConvolutionalCode\.decode"):
        te.Link(code=code)


def test_equalize_does_not_ignore_a_demapper():
    qpsk, block = te.Constellation.qam(4), np.exp(1j * np.arange(8))
    with pytest.raises(ValueError, match=r"constellation Mine overrides Constellation\.demap"):
        te.Lmmse().equalize(block, [1], 0.5, as_subclass(qpsk, demap=lambda *_: 0))
    llrs = te.Lmmse().equalize(block, [1], 0.5, as_subclass(qpsk, my_demap=lambda *_: 0))
    np.testing.assert_allclose(llrs, qpsk.demap(block, 0.5), atol=1e-4)
