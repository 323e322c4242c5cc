import numpy as np
import pytest

from tests.channel.reference import assert_holds
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

RATE = 2e7
RNG = np.random.default_rng(3)
LAGS = np.array([0, 3, 4, 9, 11])


def gains(*shape):
    return RNG.normal(size=(*shape, 2)) @ [1, 1j]


def spread(paths):
    """The taps of paths (..., 5) at `LAGS`."""
    return paths @ np.eye(12)[LAGS]


@pytest.mark.parametrize(
    ("text", "gain", "rate"),
    [
        ("delay_us,gain\n0,1\n5,0.5\n", 0.5, "0.2 MHz"),
        ("Delay (ns),h_re,h_im,abs\n20,1,0,1\n5020,0.3,-0.4,0.5\n", 0.3 - 0.4j, "0.2 MHz"),
        ("tau,power_db,phase_deg\n0,0,0\n5e-6,-20,90\n", 0.1j, "0.2 MHz"),
    ],
)
def test_two_rays_are_adjacent_with_a_warning_and_placed_with_a_rate(load, text, gain, rate):
    with pytest.warns(UserWarning, match=f"implies a sample rate of {rate}.*--sample-rate.*:delays=false"):
        assert_holds(load(text), [1, gain])
    assert_holds(load(text, sample_rate=RATE), [1, *[0] * 99, gain])
    assert_holds(load(text, sample_rate=rate), [1, gain])
    assert_holds(load(text, ":delays=false"), [1, gain])


def test_paths_between_symbols_have_the_spectrum_of_their_delays(load):
    a, tau = gains(6), 1e-6 + np.array([0, 0.5, 2.71, 3.2, 9.9, 14]) / RATE  # the second has 7 taps before it
    taps = load({"a": a, "tau": tau}, sample_rate=RATE).taps
    frequencies = np.linspace(-0.4, 0.4, 41)[:, None]
    found = np.exp(-2j * np.pi * frequencies * (np.arange(len(taps)) - 7)) @ taps
    exact = np.exp(-2j * np.pi * frequencies * (tau - tau[0]) * RATE) @ a
    scale = np.linalg.norm(exact) / np.linalg.norm(found)
    assert np.abs(scale * found - exact).max() < 0.005 * np.abs(a).sum()


@pytest.mark.parametrize("kind", ["npz", "mat"])
def test_delays_beside_a_chosen_array_are_not_ignored(load, kind):
    file = {"a": gains(5), "tau": LAGS / RATE, "theta_r": np.ones(5), "doppler": np.ones(5)}
    with pytest.warns(UserWarning, match="delays in tau.*--sample-rate"):
        assert_holds(load(file, kind=kind, variable="a"), file["a"])
    assert_holds(load(file, ":delays=false", kind, variable="a"), file["a"])
    with pytest.raises(InputError, match="needs --sample-rate"):
        load(file, kind=kind)
    for settings in ({}, {"variable": "a"}):
        assert_holds(load(file, kind=kind, sample_rate=RATE, **settings), spread(file["a"]))


@pytest.mark.parametrize("batch", [(), (1,)])
@pytest.mark.parametrize("antennas", [True, False])
def test_sionnas_links_and_time_steps_are_a_set(load, batch, antennas):
    a = gains(3, 2, 1, 4, 6, 2)  # rx, rx antenna, tx, tx antenna, path, time
    a[..., 5, :] = 0
    tau = np.stack([np.append(1e-6 * rx + LAGS / RATE, -1) for rx in range(3)]).astype(np.float32)[:, None]
    tau = np.broadcast_to(tau[:, None, :, None], a.shape[:-1]) if antennas else tau
    channel = load({"a": a.reshape(batch + a.shape), "tau": tau.reshape(batch + tau.shape)}, sample_rate=RATE)
    assert_holds(channel, [spread(a[rx, :, 0, :, :5, time]) for rx in range(3) for time in range(2)])


@pytest.mark.parametrize("shape", [(1, 1, 5, 5), (2, 3, 5, 4), (2, 3, 5, 1)])
@pytest.mark.parametrize("individual", [True, False])
def test_quadrigas_snapshots_are_a_set(load, shape, individual):
    coeff = gains(*shape)
    delay = np.broadcast_to(LAGS[:, None] / RATE, shape if individual else shape[2:])
    expected = np.squeeze([spread(coeff[..., snapshot]) for snapshot in range(shape[3])])
    if shape[3] == 1:  # MATLAB drops a last axis of one
        coeff, delay = coeff[..., 0], delay[..., 0]
    assert_holds(load({"c": {"coeff": coeff, "delay": delay}}, kind="mat", sample_rate=RATE), expected)


def test_other_layouts(load):
    a, tau = gains(7, 5, 3, 2), LAGS / RATE
    for file, expected in [
        ({"pathGains": a, "pathDelays": tau}, a.transpose(0, 3, 2, 1)),
        ({"h": a[..., 0, 0], "tau": tau}, a[..., 0, 0]),
        ({"h": a[..., 0, 0].T, "tau": tau}, a[..., 0, 0]),
        ({"h_re": a[..., 0, 0].real, "h_im": a[..., 0, 0].imag, "delay_ns": tau * 1e9}, a[..., 0, 0]),
        (
            {"paths": np.array(list(zip(a[0, :, 0, 0], tau, strict=True)), [("gain", object), ("delay", object)])},
            a[0, :, 0, 0],
        ),
    ]:
        variable = "paths.gain" if "paths" in file else None
        assert_holds(load(file, kind="mat", sample_rate=RATE, variable=variable), spread(expected))


def test_a_sampled_response_keeps_its_zeros_and_says_its_rate(load):
    text = "time_ns,h\n0,0\n32.55,1\n65.1,0.5\n97.66,0\n"
    assert "30.7" in load(text).summary
    for channel in (load(text), load(text, sample_rate="30.72MHz")):
        assert_holds(channel, [0, 1, 0.5, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("delay_s,gain\n0,1\n1,0.5\n", "past the limits"),
        ("run,delay_ns,re,im\n1,0,1,0\n1,50,1,1\n2,10,1,0\n2,70,0,1\n", "several channels"),
        ({"a": gains(3, 4), "tau": LAGS / RATE}, "a delay for each path"),
        ({"a": gains(2), "tau": [0, np.nan]}, "NaN"),
        ({"h": gains(4)}, "no effect"),
    ],
)
def test_paths_that_cannot_be_placed_are_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, sample_rate=RATE)


@pytest.mark.parametrize("shape", [(1, 1, 1, 4), (2, 3, 1, 4), (2, 3, 2, 4)])
@pytest.mark.parametrize("individual", [True, False])
def test_quadrigas_paths_may_be_one_or_drift_further_than_they_spread(load, shape, individual):
    coeff = gains(*shape)
    delay = (np.arange(shape[2])[:, None] + 10 * np.arange(4)) / RATE
    file = {"coeff": coeff, "delay": np.broadcast_to(delay, shape) if individual else delay}
    expected = np.moveaxis(coeff, 3, 0)
    assert_holds(load(file, kind="mat", sample_rate=RATE), expected[:, 0, 0] if shape[0] == 1 else expected)


def test_a_doubtful_axis_of_paths_gets_a_warning_that_columns_settles(load):
    a, drifting = gains(5, 5), (100 * np.arange(5)[:, None] + LAGS) / RATE
    for name, tau in (("a", drifting), ("h", LAGS / RATE)):
        with pytest.warns(UserWarning, match="several axes.*axis 1.*--columns"):
            assert_holds(load({name: a, "tau": tau}, sample_rate=RATE), spread(a))
        assert_holds(load({name: a.T, "tau": tau.T}, sample_rate=RATE, columns=True), spread(a))


def test_a_lone_path_and_a_squeezed_array(load):
    assert_holds(load({"a": 1j, "tau": 1e-7}, sample_rate=RATE), [1j])
    with pytest.raises(InputError, match="without squeeze"):
        load({"coeff": gains(2, 5, 7), "delay": np.outer(LAGS / RATE, np.ones(7))}, sample_rate=RATE)
