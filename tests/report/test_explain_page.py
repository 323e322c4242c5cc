"""The explain page, in a real browser."""

import json
import os
import re
import shutil

import numpy as np
import pytest

import turbo_eq as te

MARKUP = '</script></title><img src=x onerror=alert(1)> {{data}} <!-- & "é"'
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program or not (driver := shutil.which("chromedriver")):
        pytest.skip("no browser: chromium and chromedriver are not both on PATH (Debian: chromium chromium-driver)")
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium, of the dev extra, drives the browser")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium will not start its sandbox as root
    for flag in FLAGS + ("--no-sandbox",) * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture
def show(browser, tmp_path):
    """Write a page and open it. Afterwards, check that it logged nothing and asked for nothing but itself."""
    path = tmp_path / "explain.html"

    def opened(link, width=1200, **options):
        traces = te.explain(link, out=tmp_path, **options)
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get_log("performance")
        browser.get(path.as_uri())
        return traces

    yield opened
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"}
    assert asked - {"data:,"} == {path.as_uri()}


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def corners(browser, selector):
    """The points of the first path that matches, as shares of its plot's width and height, from the bottom left."""
    path, width, height = browser.execute_script(
        "const p = document.querySelector(arguments[0]), box = p.parentNode;"
        "return [p.getAttribute('d'), box.width.baseVal.value, box.height.baseVal.value]",
        selector,
    )
    x, y = np.array(re.findall(r"[ML](\S+) ([-\d.]+)", path), float).T
    return x / width, 1 - y / height


def test_the_slider_shows_the_trace(browser, show):
    from selenium.webdriver import ActionChains, Keys

    link = te.Link(symbols=512)
    traces = show(link, equalizers="ut-amp,lmmse", ebn0_db=6.5, iterations=6, frame=3)
    first = te.trace(link, "ut-amp", ebn0_db=6.5, iterations=6, frame=3)
    assert first.bit_errors[0] > first.bit_errors[-1]
    assert texts(browser, "#bits-message")[0].replace(" ", "") == "".join(map(str, first.message[:48])) + "…"
    taps = corners(browser, "#taps .marks")[1]
    assert taps / taps.max() == pytest.approx(link.channel.taps / link.channel.taps.max(), abs=0.002)

    ActionChains(browser).send_keys(Keys.TAB, Keys.TAB).perform()
    assert browser.switch_to.active_element.get_attribute("id") == "iteration"
    for key, index in [(Keys.HOME, 0), (Keys.RIGHT, 1), (Keys.RIGHT, 2), (Keys.END, 5), (Keys.LEFT, 4)]:
        ActionChains(browser).send_keys(key).perform()
        assert texts(browser, "#shown") == [f"{index + 1} of 6"]
        wrong = [f"{each.bit_errors[index]} of 510 bits wrong." for each in traces.values()]
        assert texts(browser, "#errors figcaption") == wrong

        x, y = corners(browser, "#clouds .zero.dots")
        zeros, reach = first.equalized[index, 0, 0][first.sent_bits[::2] == 0], 2.71
        assert reach * (2 * x - 1 + 1j * (2 * y - 1)) == pytest.approx(zeros, abs=0.01)

        equalizer = te.mutual_information(first.extrinsic[index], first.sent_bits)
        decoder = te.mutual_information(first.decoder_extrinsic[index], first.coded)
        assert texts(browser, "#charts figcaption")[0].startswith(
            f"Equalizer {equalizer:.3f} bits, decoder {decoder:.3f}"
        )
        assert np.ravel(corners(browser, "#charts .point")) == pytest.approx([decoder, equalizer], abs=0.002)

        x, y = corners(browser, "#histograms .zero.area")
        misleading = np.mean(first.extrinsic[index][first.sent_bits == 0] < 0)
        assert y[1:-1:2][x[1:-1:2] < 0.499].sum() / y[1:-1:2].sum() == pytest.approx(misleading, abs=0.003)


def test_a_users_text_stays_text_on_a_narrow_screen(browser, show):
    link = te.Link(channel=te.FixedChannel([1, 0.5, 0.2], name=MARKUP), symbols=64)
    show(link, width=320, equalizers={MARKUP: "lmmse", "w" * 200: "map"}, iterations=2, title=MARKUP)
    assert texts(browser, "title, h1") == [MARKUP, MARKUP]
    assert texts(browser, "#clouds h4") == [MARKUP, "w" * 200]
    assert MARKUP in texts(browser, "#facts")[0]
    assert texts(browser, "img") == []
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")


@pytest.mark.parametrize(
    ("link", "equalizers"),
    [
        ({"channel": "rayleigh:3", "antennas": "2x2", "blocks": 2, "symbols": 64, "csi": "pilot"}, "lmmse"),
        ({"channel": "awgn", "code": "none", "modulation": "bpsk", "symbols": 1}, "no-isi,ofdm"),
        ({"channel": np.ones(300), "modulation": "16qam", "symbols": 512}, "lmmse"),
    ],
)
def test_other_links_draw_cleanly(browser, show, link, equalizers):
    traces = show(te.Link(**link), equalizers=equalizers, iterations=1)
    assert texts(browser, "#errors h4") == list(traces)
    assert not re.search(
        "NaN|undefined|Infinity", browser.execute_script("return document.querySelector('main').innerHTML")
    )


def test_the_fullest_page_is_under_3_mb(tmp_path):
    labels = {f"number {each}": "zf" for each in range(5)}
    te.explain(te.Link(), equalizers=labels, ebn0_db=-30, iterations=100, out=tmp_path)
    assert 1e6 < (tmp_path / "explain.html").stat().st_size < 3e6
