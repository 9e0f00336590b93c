import subprocess
import sys

import pandas as pd

from simstudy.report.formats.frames import format_frame


def test_an_index_and_tiny_numbers_are_shown():
    frame = pd.DataFrame({"p": [0.51234, 0.25, 3e-12]}, pd.Index(list("uvw"), name="test"))
    names, values = format_frame(frame)
    assert (names.entries, values.entries) == (list("uvw"), ["0.5123", "0.2500", "3e-12"])


def test_numbers_load_no_pandas_and_tables_no_matplotlib():
    code = (
        "import sys, simstudy.report.formats.numbers, simstudy.report.study.priorities\n"
        "assert 'pandas' not in sys.modules\n"
        "import simstudy.report.paper.page, simstudy.report.study.layout\n"
        "assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
