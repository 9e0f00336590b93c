"""Display names, and mathematics only where it is asked for."""

import pandas as pd
import pytest

from simstudy import SettingError, report
from simstudy.cli.config import options
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.latex import frame_table
from simstudy.report.formats.tex import for_latex
from simstudy.report.formats.text import spelt, with_math
from simstudy.report.study.names import Namer


@pytest.mark.parametrize(
    ("name", "unicode", "latex"),
    [
        ("phi1", "φ₁", r"$\phi_{1}$"),
        ("phi12_0", "φ₁₂,₀", r"$\phi_{12,0}$"),
        ("sigma2_1", "σ₁²", r"$\sigma_{1}^2$"),
        ("p_0_1", "p₀,₁", "$p_{0,1}$"),
        ("const_1", "Intercept in regime 1", "Intercept in regime 1"),
        ("my_phi1", "my_phi1", r"my\_phi1"),
    ],
)
def test_built_in_parameters_have_symbols_and_words(name, unicode, latex):
    shown = Namer().parameter(name)
    assert (shown, spelt(shown), for_latex(shown)) == (name, unicode, latex)


def test_every_packaged_estimator_has_a_name_of_its_own():
    packaged = list(options("estimator"))
    namer = Namer(estimators=packaged)
    shown = [spelt(namer.estimator(name)) for name in packaged]
    assert not set(shown) & set(packaged)
    assert len(set(shown)) == len(shown)
    assert (
        spelt(Namer(estimators=["setar_ls", "setar_bic"]).estimator("setar_ls")) == "Least squares"
    )


def test_dollars_are_mathematics_only_in_names_and_caption_and_on_request(summary):
    keys = {"rows": ["sd", "<b>"], "names": {"sd": r"$\sigma$"}, "caption": r"$\alpha_1$, \$5 & 5%"}
    literal, typeset = report.pivot(summary, **keys), report.pivot(summary, **keys, math=True)
    assert r"\$\textbackslash{}sigma\$" in literal.to_latex()
    assert r"$\sigma$" in literal.to_html()
    assert r"\caption{$\alpha_1$, \$5 \& 5\%}" in typeset.to_latex()
    assert r"$\sigma$ &" in typeset.to_latex()
    assert "α<sub>1</sub>, $5 &amp; 5%" in typeset.to_html()
    assert r"\$a\textasciicircum{}\$" in typeset.to_latex()


def test_mathematics_cannot_add_a_tag_or_end_a_row(read_page):
    text = with_math("names", r"$\text{<script>} 5% & \unknown$")
    assert read_page(text.__html__()).tags == set()
    assert for_latex(text) == r"$\text{<script>} 5\% \& \unknown$"
    assert "$" not in for_figure(text)


@pytest.mark.parametrize("text", ["$a", "$a_{1$", "$}{$"])
def test_unfinished_mathematics_is_refused(summary, text):
    with pytest.raises(SettingError, match="names.mu"):
        report.pivot(summary, names={"mu": text}, math=True)


def test_names_reach_every_kind_of_thing_and_come_with_the_summary(summary):
    named = summary.copy()
    named.attrs = {"names": {"mu": "Location", "=1+1": "Mine", "n": "Length"}}
    table = report.pivot(named, "rmse", rows=["n", "sd"], names={"rmse": "Error", "sd=1": "Calm"})
    assert table.caption.startswith("Error of Location")
    assert ("Mine",) in table.headers
    assert (table.stubs[0].header, table.stubs[1].entries[0]) == ("Length", "Calm")


def test_csv_keeps_stored_names_where_other_formats_show_built_in_ones(summary):
    one = summary.query("estimator == '=1+1'").assign(estimator="setar_ls", parameter="phi1")
    table = report.pivot(one, rows="n")
    assert table.to_csv().startswith("n,setar_ls,setar_ls MCSE\n")
    assert "Least squares" in table.to_latex()
    assert "Bias of φ₁" in table.to_markdown()


def test_greek_and_accented_names_compile(pdflatex):
    names = ["μέσος Α Ο ϕ ϵ", "β₁ θ̂ x̄ √n σ⁻¹ ℓ x₁²₃", "Nguyễn Việt Čavarga Müller ș"]
    frame = pd.DataFrame({"name": names, "x": [0.04, 0.14, 1], "x_mcse": [0.004, 0.02, 0]})
    source = frame_table(frame, " ".join(names))
    assert "XeLaTeX" not in source
    assert r"$0.140\ (0.020)$" in source
    pdflatex(source)
    assert "XeLaTeX" in frame_table(frame, "平均")
