import pytest

import turbo_eq as te
from turbo_eq.cli import main


def test_lists_add_up_and_other_repeats_are_refused(tmp_path, capsys):
    words = f"ber --symbols 32 --frames 1 --ebn0 4 --ebn0 5 --equalizer lmmse --equalizer ep --out {tmp_path}".split()
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert {(row["equalizer"], row["ebn0_db"]) for row in te.load(tmp_path).rows()} == {
        (name, point) for name in ("lmmse", "ep") for point in (4, 5)
    }
    with pytest.raises(SystemExit, match="2"):
        main([*words, "--symbols", "64"])
    assert "--symbols is given 2 times (32, 64)" in capsys.readouterr().err
