import subprocess
import sys

import pandas as pd
import pytest

from simstudy.report.formats.console import print_frame
from simstudy.report.formats.numbers import with_mcse


@pytest.mark.parametrize("width", [12, 40, 80, 200])
def test_no_number_is_cut_at_any_width(summary, width, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    rows = summary.head(6).drop(columns=["failures", "warnings"])
    print_frame(rows, "Summary")
    text = capsys.readouterr().out
    for name in ("bias", "mse", "cover", "relerror"):
        assert all(with_mcse(*pair) in text for pair in rows[[name, f"{name}_mcse"]].to_numpy())
    if width >= 40:
        assert max(map(len, text.splitlines())) <= width


def test_text_is_neither_markup_nor_a_control_sequence(capsys):
    print_frame(pd.DataFrame({"[/b]": ["[bold]x :smile:", "a\x1b[2Jb"]}), "[red]Title")
    text = capsys.readouterr().out
    assert all(part in text for part in ("[red]Title", "[/b]", "[bold]x :smile:"))
    assert "\x1b" not in text


def test_rows_left_out_are_counted(capsys):
    print_frame(pd.DataFrame({"x": range(5000, 6200)}), "Long", max_rows=3)
    text = capsys.readouterr().out
    assert "5002" in text
    assert "5003" not in text
    assert "first 3 of 1,200 rows" in text


def test_an_index_and_tiny_numbers_are_shown(capsys):
    frame = pd.DataFrame({"p": [0.51234, 0.25, 3e-12]}, pd.Index(list("uvw"), name="test"))
    print_frame(frame, "Tests")
    assert capsys.readouterr().out.split()[-6:] == ["u", "0.5123", "v", "0.2500", "w", "3e-12"]


def test_tables_do_not_load_matplotlib():
    code = (
        "import sys, simstudy.report.formats.console; from simstudy.report import pivot; "
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
