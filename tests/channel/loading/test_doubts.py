"""What is not understood gets a question or a warning, and each remedy that it offers gives that reading."""

import numpy as np
import pytest

from tests.channel.reference import assert_holds
from turbo_eq.channel.loading.names import load_channel
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

H = np.array([0.9 + 0.2j, -0.3 - 0.1j, 0.4 + 0.3j])
PARTS = np.stack([H.real, H.imag], axis=1)
TIMED = np.column_stack([[0, 1e-7, 2e-7], PARTS])
SET = np.array([[0.9, 0.3, 0.1], [0.6, 0.5, 0.2], [0.8, -0.1, 0.4]])
RISING = np.column_stack([[0, 50, 100, 150], [1, -0.5, 0.25, 0.1]])


def text(matrix, header=""):
    return header + "\n" + "\n".join(" ".join(map(str, row)) for row in np.asarray(matrix).tolist())


@pytest.mark.parametrize(
    ("content", "is_refused", "remedies"),
    [
        ({"h": PARTS}, False, {":complex=true": H, ":complex=false": PARTS}),
        ({"h": PARTS.T}, False, {":complex=true": H, ":complex=false": PARTS.T}),
        (text(TIMED), False, {":index=true:complex=true": H, ":index=false": TIMED, ":delays=s": H}),
        ({"h": TIMED}, False, {":index=true:complex=true": H, ":index=false": TIMED, ":delays=s": H}),
        (text(RISING), True, {":index=true": RISING[:, 1], ":delays=ns": [1, -0.5, 0.25, 0.1]}),
        ("0,8,0,4,0,25\n", False, {":decimal=point": [0, 8, 0, 4, 0, 25]}),
        ("tap,h\n0,1\n3,0.5\n", True, {":delays=symbols": [1, 0, 0, 0.5], ":index=true": [1, 0.5]}),
        ("tap,relative strength\n0,1\n1,0.5\n", False, {"--variable relative strength": [1, 0.5]}),
        (text(SET, "near mid far"), False, {":header=true": SET}),
        (
            text(np.column_stack([[0, 5, 10], SET]), "time_ns ch1 ch2 ch3"),
            False,
            {"--columns": SET.T, ":index=true": SET},
        ),
        ("tap,kerroin\n0,1\n1,0.5\n", False, {"--variable kerroin": [1, 0.5]}),
        (text(np.column_stack([[7, 3, 9], SET]), "humidity,e1,e2,e3").replace(" ", ","), True, {"--variable e": SET}),
        (text(SET, "main,post1,post2").replace(" ", ","), True, {":header=true": SET, "--columns": SET.T}),
    ],
)
def test_every_remedy_gives_its_reading(load, content, is_refused, remedies):
    with pytest.raises(InputError if is_refused else UserWarning) as raised:
        load(content)
    for remedy, expected in remedies.items():
        assert remedy in str(raised.value)
        flag, _, value = remedy.partition(" ")
        if remedy.startswith("--"):
            channel = load(content, **{flag[2:]: value or True})
        elif remedy.startswith(":delays") and "symbols" not in remedy:
            parts = ":complex=true" * np.iscomplexobj(expected)
            channel = load(content, remedy + parts, sample_rate=2e7 if remedy.endswith("ns") else 1e7)
        else:
            channel = load(content, remedy)
        assert_holds(channel, expected)


@pytest.mark.parametrize("kind", ["npz", "mat"])
@pytest.mark.parametrize("taps", [H, SET * H])
def test_arrays_named_as_parts_are_one(load, kind, taps):
    for file in (
        {"re": taps.real, "im": taps.imag},
        {"cirImag": taps.imag, "cirReal": taps.real},
        {"I": taps.real, "Q": taps.imag},
        {"h_abs": abs(taps), "h_phase": np.angle(taps)},
    ):
        assert_holds(load(file, kind=kind), taps)


@pytest.mark.parametrize("header", ["humidity,h0,h1,h2", "# humidity h0 h1 h2"])
def test_a_column_beside_numbered_taps_is_left_out_with_a_warning(load, header):
    with pytest.warns(UserWarning, match="humidity, which is not understood"):
        assert_holds(load(f"{header}\n7,0.9,0.3,0.1\n3,0.6,0.5,0.2\n"), SET[:2])


def test_a_phase_without_a_unit_is_doubted(load):
    with pytest.warns(UserWarning, match="read as degrees. End its name in _deg"):
        assert_holds(load("magnitude,phase\n1,0\n0.5,90\n"), [1, 0.5j])


def test_a_last_row_that_sums_the_others_is_doubted(load):
    with pytest.warns(UserWarning, match="sum or the mean of the rows above"):
        load("name,h\na,0.8\nb,0.4\nc,0.1\nYhteensä,1.3\n")


@pytest.mark.parametrize("name", ["two-port.s2p", "two-port.txt"])
@pytest.mark.parametrize("options", ["", ":index=true"])
def test_touchstone_is_named(tmp_path, name, options):
    (tmp_path / name).write_text(
        "! a filter\n# MHz S MA R 50\n900 0.1 5 0.9 -20\n901 0.1 6 0.8 -25\n", encoding="utf-8"
    )
    with pytest.raises(InputError, match="Touchstone.*inverse DFT"):
        load_channel(f"{tmp_path / name}{options}")


def test_a_frequency_response_in_arrays_is_doubted(load):
    with pytest.warns(UserWarning, match="frequency response"):
        load({"freq": [1e9, 2e9, 3e9], "H": H}, variable="H")


@pytest.mark.parametrize(
    ("typed", "meant"), [("0,407,0,815,0,407", "0,407;0,815;0,407"), ("1,0,5", "1;0,5"), ("1,25,-0,5", "1,25;-0,5")]
)
def test_typed_decimal_commas_are_doubted(typed, meant):
    with pytest.warns(UserWarning, match="decimal commas, put semicolons.*spaces"):
        whole = load_channel(typed)
    assert_holds(load_channel(typed.replace(",", " ")), whole.taps)
    assert_holds(load_channel(meant), [float(each.replace(",", ".")) for each in meant.split(";")])


@pytest.mark.parametrize("typed", ["1,2,1", "1,0,1", "1,0,0,-1", "0,1,0,1", "3,2,1,1", "-1,0.5", "227,460,688"])
def test_ordinary_whole_taps_are_not(typed):
    assert_holds(load_channel(typed), [float(each) for each in typed.split(",")])


def profile(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


DELAYS, LEVELS, FALLING = [0, 50, 150], [0, -10, -20], np.array([100, 10, 1]) / 111


@pytest.mark.parametrize("name", ["Att. (dB)", "PL (dB)", "Losses (dB)", "Atenuación (dB)", "loss_db"])
def test_losses_are_negated(load, name):
    channel = load(profile(f"delay_ns,{name}", DELAYS, [80, 90, 100]), sample_rate=2e7)
    np.testing.assert_allclose(channel.powers, FALLING)


@pytest.mark.parametrize(
    ("content", "doubt", "options", "settings", "powers"),
    [
        (profile("tap,Vaimennus (dB)", [0, 1, 2], [0, 10, 20]), "loss_db.*:powers=db", ":powers=db", {}, FALLING[::-1]),
        (profile("Distance (m),Power (dB)", DELAYS, LEVELS), ":delays=false", ":delays=false", {}, FALLING),
        (profile("pdb,Angle (deg)", LEVELS, [10, 95, 30]), "--variable pdb", "", {"variable": "pdb"}, FALLING),
    ],
)
def test_a_profile_that_could_mean_something_else_says_so(load, content, doubt, options, settings, powers):
    with pytest.warns(UserWarning, match=doubt):
        load(content)
    np.testing.assert_allclose(load(content, options, **settings).powers, powers)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (profile("Delay (x10 ns),Power (dB)", DELAYS, LEVELS), "factor was not applied"),
        (profile("Atraso,Power (dB)", DELAYS, LEVELS), "if it holds delays, name it"),
        ("name,value\nh0,1\nh1,0.5\nfs,20e6\n", "row fs, which was read as a tap"),
        ({"csi": H}, "frequency response"),
        ({"S21": H}, "frequency response"),
    ],
)
def test_what_a_name_says_is_not_passed_over(load, content, doubt):
    with pytest.raises(UserWarning, match=doubt):
        load(content)


def test_a_rate_says_that_delays_in_steps_of_one_are_times(load):
    content = profile("Delay,Power (dB)", [0, 1, 2], LEVELS)
    with pytest.raises(InputError, match="gives no unit.*:delays=ns"):
        load(content, sample_rate=2e6)
    stated = '{"delay": [0, 1, 2], "unit": "us", "power_db": [0, -10, -20]}'
    for channel in (load(content, ":delays=us", sample_rate=2e6), load(stated, sample_rate=2e6)):
        np.testing.assert_allclose(channel.delays, [0, 2, 4])


@pytest.mark.parametrize(
    "content",
    [
        "mag,phase (pi)\n1,0\n0.5,0.5\n",
        "mag,phase/π\n1,0\n0.5,0.5\n",
        "mag,Phase (cycles)\n1,0\n0.5,0.25\n",
        "name,I,Q\nfirst,1,0\nsecond,0,0.5\n",
        "n,h(i)\n0,1\n1,0.5j\n",
        "response,taps\n1,0.5j\n",
        "time,h1,h2\n0,1,0.5j\n",
    ],
)
def test_other_headings_of_two_taps(load, content):
    assert_holds(load(content), [1, 0.5j])


@pytest.mark.parametrize(
    ("header", "chosen"), [("A pdb,A delay_ns,B pdb,B delay_ns", "B pdb"), ("pdb1,tau1_ns,pdb2,tau2_ns", "pdb2")]
)
def test_of_profiles_side_by_side_each_has_its_own_delays(load, header, chosen):
    content = profile(header, LEVELS, [0, 100, 200], LEVELS, DELAYS)
    np.testing.assert_allclose(load(content, variable=chosen, sample_rate=2e7).delays, [0, 1, 3])


def test_delays_in_several_units_are_refused(load):
    with pytest.raises(InputError, match="several units: ns, us"):
        load("delay,delay_unit,power_db\n10,ns,0\n1,us,-3\n", sample_rate=2e7)
