import numpy as np
import pytest

from tests.channel.reference import assert_holds
from turbo_eq.channel.fading import FadingChannel
from turbo_eq.channel.loading import catalogue
from turbo_eq.channel.loading.description import read_description
from turbo_eq.channel.loading.names import load_channel
from turbo_eq.inputs.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

POWERS = [1, 0.1, 0.01]
TIMED = {"sample_rate": 1e7}


def assert_profile(channel, delays, powers=POWERS):
    assert isinstance(channel, FadingChannel), channel.summary
    np.testing.assert_allclose(channel.powers, np.divide(powers, sum(powers)))
    np.testing.assert_allclose(channel.delays, delays)


@pytest.mark.parametrize(
    "content",
    [
        "delay_ns,power_db\n0,0\n110,-10\n400,-20\n",
        "Delay (ns)  Power (dB)\n0 0\n110 -10\n400 -20\n",
        "Excess tap delay [ns] Relative power [dB]\n0 0\n110 -10\n400 -20\n",
        "Tap # Relative delay (ns) Power in [dB]\n1 0 0\n2 110 -10\n3 400 -20\n",
        "Delay (us),Power (lin),Power (dB)\n0,1,0\n0.11,0.1,-10\n0.4,0.01,-20\n",
        "delay_ns,gain\n0,0\n110,-10\n400,-20\n",
        "PathDelays,AveragePathGains\n0,0\n1.1e-07,-10\n4e-07,-20\n",
        "delay_ns,power_db\n-,-\n0,0\n110,-10\n400,-20\n",
        "Tap;Delay;Power\n;[µs];[dB]\n1;0;0\n2;0,11;-10\n3;0,4;-20\n",
        "Table 2: office\nTap #\tExcess tap delay [ns]\tRelative power [dB]\tDoppler spectrum\n"
        "1\t0\t0.0\tClassic\n2\t110\t−10.0\tClassic\n3\t400\t–20.0\tClassic\nNOTE: 2 GHz\n",
        "toa_us,path_loss_db,aoa_deg\n3,80,10\n3.11,90,-40\n3.4,100,170\n",
        "power,tau\n1,0\n0.1,1.1e-7\n0.01,4e-7\n",
        "time (ms),power (mW)\n0,100\n0.00011,10\n0.0004,1\n",
        "Delay (ns),0,110,400\nPower (dB),0,-10,-20\n",
        "delays_ns = [0 110 400];\npowers_db = [0 -10 -20];\n",
        '{"delay_unit": "ns", "delays": [0, 110, 400], "powers_db": [0, -10, -20]}',
        {"pathDelays": [0, 110e-9, 400e-9], "avgPathGains": [0, -10, -20]},
        {"tau": [0, 110e-9, 400e-9], "pdp": POWERS},
    ],
)
def test_delays_and_powers_are_a_fading_profile(load, content):
    with pytest.raises(InputError, match="needs --sample-rate"):
        load(content)
    assert_profile(load(content, **TIMED), [0, 1.1, 4])


@pytest.mark.parametrize(
    "content",
    [
        "Tap,Mean power of each of the taps (dB)\n1,0\n2,-10\n3,-20\n",
        "tap,|h|^2\n0,1\n1,0.1\n2,0.01\n",
        "tap,20log10|h|\n0,0\n1,-10\n2,-20\n",
        "tap,PdB\n0,0\n1,-10\n2,-20\n",
        "# relative power of the taps in dB\n3\n-7\n-17\n",
        "power\n1\n0.1\n0.01\n",
        "delay,power\n0,0\n1,-10\n2,-20\n",
        {"powers_db": [0, -10, -20]},
    ],
)
def test_powers_without_delays_are_a_symbol_apart(load, content):
    assert_profile(load(content), [0, 1, 2])


@pytest.mark.parametrize(
    ("content", "advice", "delays"),
    [
        ("0\n-10\n-20\n", ":powers=db", [0, 1, 2]),
        ("2 -8 -18", ":powers=db", [0, 1, 2]),
        ("1,0.0\n2,-10.0\n3,-20.0\n", ":powers=db", [0, 1, 2]),
        ("0 0\n110 -10\n400 -20\n", ":powers=db:delays=ns", [0, 1.1, 4]),
        ("0 110 400\n0 -10 -20\n", ":powers=db:delays=ns", [0, 1.1, 4]),
        ("1 0 0.0\n2 110 -10.0\n3 400 -20.0\n", ":powers=db:delays=ns", [0, 1.1, 4]),
        ({"x": [[0, 0], [110, -10], [400, -20]]}, ":powers=db:delays=ns", [0, 1.1, 4]),
        ("power\n23\n13\n3\n", ":powers=db", [0, 1, 2]),
        ("teho\n1\n0.1\n0.01\n", ":powers=linear", [0, 1, 2]),
        ("Power delay profile of the east wing\n1\n0.1\n0.01\n", ":powers=linear", [0, 1, 2]),
    ],
)
def test_powers_that_no_header_explains_get_a_warning_whose_advice_gives_the_profile(load, content, advice, delays):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (the advice is checked below)
        load(content)
    assert all(option in str(caught[0].message) for option in advice.split(":"))
    assert_profile(load(content, advice, **TIMED if "delays" in advice else {}), delays)


def test_taps_that_look_like_decibels_stay_taps(load):
    with pytest.warns(UserWarning, match=":powers=false"):
        assert_holds(load("0\n-10\n-20\n"), [0, -10, -20])
    assert_holds(load("0\n-10\n-20\n", ":powers=false"), [0, -10, -20])
    assert_holds(load("power\n1\n0.5\n", ":powers=false"), [1, 0.5])
    with pytest.warns(UserWarning, match="heading power_db"):
        assert_holds(load_channel("0,-10,-20"), [0, -10, -20])


@pytest.mark.parametrize(
    ("content", "advice", "settings", "delays"),
    [
        ("delay,power_db\n0,0\n110,-10\n400,-20\n", ":delays=ns", TIMED, [0, 1.1, 4]),
        ("tap,power_db\n0,0\n2,-10\n7,-20\n", ":delays=symbols", {}, [0, 2, 7]),
        ("delay_ns,A (dB),B (dB)\n0,0,0\n110,-1,-10\n400,-2,-20\n", "", TIMED | {"variable": "B (dB)"}, [0, 1.1, 4]),
    ],
)
def test_a_question_about_a_profile_has_an_answer(load, content, advice, settings, delays):
    with pytest.raises(InputError, match=advice or "--variable"):
        load(content)
    assert_profile(load(content, advice, **settings), delays)


def test_a_table_laid_out_as_in_the_standard_gives_the_catalogues_channel(load):
    file = read_description(catalogue.files()["tdl-d"])
    rows = [
        f"\t{delay}\t{10 * np.log10(power)}\tRayleigh" for delay, power in zip(file.delays, file.powers, strict=True)
    ]
    rows = [
        f"1\t0\t{10 * np.log10(file.los_power)}\tLOS path",
        rows[0],
        *(f"{i}{row}" for i, row in enumerate(rows[1:], 2)),
    ]
    text = "\n".join(["Tap #\tNormalized delay\tPower in [dB]\tFading distribution", *rows])
    timing = {"sample_rate": 3e7, "delay_spread": 1e-7}
    np.testing.assert_allclose(load(text, **timing).draw(4), load_channel("tdl-d", **timing).draw(4), atol=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("model,delay_ns,power_db\nA,0,0\nA,50,-3\nB,10,0\nB,90,-6\n", "several channels"),
        ("delay_ns,power_db\n0,0\n50,-3\n0,0\n90,-6\n", "several channels"),
        ("delay_ns,power_db,kind\n0,0,Rayleigh\n50,-3,LOS\n", "late path"),
        ({"pdp": np.ones((3, 4))}, "not one real vector"),
        ({"tau": [0, 1e-7], "powers_db": [0, -1, -2]}, "2 delays and 3 powers"),
    ],
)
def test_what_is_not_one_profile_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, **TIMED)


@pytest.mark.parametrize("column", ["k_factor", "doppler_hz"])
def test_a_column_that_would_change_the_fading_is_not_dropped_in_silence(load, column):
    with pytest.warns(UserWarning, match=f"{column}, which is not understood"):
        load(f"delay_ns,power_db,{column}\n0,0,9\n50,-3,0\n", **TIMED)
