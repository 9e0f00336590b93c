"""`simstudy compare`: a paper's printed numbers beside a run's."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.cli.main import main
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")


def process(rng, mean, phi):
    return rng.normal(mean, 1, 4), {"mu": mean, "order": 1}


def average(y):
    return {"mu": y.mean(), "order": 1 + (y[0] > y[1]), "p_value": 0.5}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    estimators = {"average": average, "first": lambda y: {"mu": y[0]}}
    design = {"mean": [0, 10], "phi": [[0.5], [0.5, 0.2]]}
    simstudy.run(simstudy.Study(process, estimators, design, quantiles=[0.1]), folder)
    return folder


@pytest.fixture
def compared(folder, tmp_path):
    def compare(*lines, head="mean,phi,estimator,parameter,measure,published", **keys):
        path = tmp_path / "printed.csv"
        path.write_text("\n".join([head, *lines]) + "\n", encoding="utf-8")
        return simstudy.compare(folder, path, **keys)

    return compare


def row_of(folder, mean, phi, estimator, parameter):
    rows = simstudy.load(folder).set_index(["design.mean", "phi", "estimator", "parameter"])
    return rows.loc[(mean, phi, estimator, parameter)]


def test_each_number_finds_its_row_however_it_is_written(compared, folder):
    scorecard = compared(
        "10,0.50,average,mu,empse,0.5",
        '1e1,"[0.5,0.2]",first,mu,Q0.10,8.7',
        "0,[0.5],first,mu,MSE,2.00",
        "0,0.5,average,order,share=2,0.5",
        "0,0.5,average,,reject0.05,0.000",
    )
    assert scorecard["reproduced"].tolist() == [
        row_of(folder, 10, "[0.5]", "average", "mu")["empse"],
        row_of(folder, 10, "[0.5, 0.2]", "first", "mu")["q0.1"],
        row_of(folder, 0, "[0.5]", "first", "mu")["mse"],
        row_of(folder, 0, "[0.5]", "average", "order")["over"],
        0,
    ]
    assert scorecard["decimals"].tolist() == [1, 1, 2, 1, 3]
    assert scorecard["verdict"][[0, 2, 3, 4]].tolist() == [
        "matches",
        "differs",
        "matches",
        "matches",
    ]
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "scorecard.parquet"), scorecard)


def test_the_papers_own_error_is_allowed_for(compared, folder):
    row = row_of(folder, 0, "[0.5]", "first", "mu")
    line = f"0,0.5,first,mu,bias,{row['bias'] + 5 * row['bias_mcse']:.4f}"
    with pytest.warns(SimstudyWarning, match="replicates=N"):
        assert compared(line)["verdict"][0] == "differs"
    assert compared(line, replicates=100_000)["verdict"][0] == "differs"
    few = compared(line, replicates=250).iloc[0]
    assert few["verdict"] == "consistent"
    assert few["published_mcse"] == pytest.approx(2 * row["bias_mcse"])


def test_a_share_of_zero_is_not_taken_for_exact(compared):
    lines = [f"0,0.5,average,p_value,reject0.05,{printed}" for printed in ("0.002", "0.050")]
    assert compared(*lines, replicates=1000)["verdict"].tolist() == ["consistent", "differs"]


def test_per_cent_scales_and_exponents(compared, folder):
    over = row_of(folder, 0, "[0.5]", "average", "order")["over"]
    assert compared("0,0.5,average,order,over,50.0%")["reproduced"][0] == 100 * over
    head = "mean;phi;estimator;parameter;measure;published;scale"
    scorecard = compared("0;0,5;average;order;over;5,0e2;1000", head=head)
    assert scorecard.loc[0, ["reproduced", "published", "decimals"]].tolist() == [
        1000 * over,
        500,
        -1,
    ]


def test_zeros_that_a_spreadsheet_dropped_do_not_loosen_the_verdict(compared):
    with pytest.warns(SimstudyWarning, match="spreadsheet"):
        scorecard = compared("0,0.5,average,mu,mse,0.3", "0,0.5,first,mu,mse,1.012")
    assert scorecard["decimals"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("5,0.5,first,mu,bias,0.0", "Unmatched: the study has no design.mean=5, only 0, 10."),
        (
            "0,0.5,first,order,bias,0.0",
            "Unmatched: no row of the summary has these values together.",
        ),
        ("0,0.5,first,mu,cover,0.9", "Unmatched: that row has no cover; 0 failed."),
        ("0,0.5,first,mu,q0.9,1.3", "Unmatched: for q0.9, run the study with 0.9 in quantiles."),
        ("0,0.5,first,mu,bais,0.0", "did you mean bias?"),
        (
            "0,0.5,,mu,bias,0.0",
            "Ambiguous: it could be 2 rows. Say which estimator (average, first).",
        ),
        ("0,0.5,average,,bias,0.0", "Say which parameter (mu, order)."),
    ],
)
def test_unmatched_and_ambiguous_rows_are_named(compared, line, note):
    with pytest.warns(SimstudyWarning, match=r"Line 3\. (Unmatched|Ambiguous)"):
        scorecard = compared("0,0.5,first,mu,bias,0.0", line, replicates=1000)
    assert scorecard["verdict"][1] == "not run"
    assert np.isnan(scorecard["reproduced"][1])
    assert note in scorecard["note"][1]


@pytest.mark.parametrize(
    ("head", "line", "message"),
    [
        ("mean,phy,measure,published", "0,0.5,bias,0.1", "column 'phy'.*did you mean phi"),
        ("mean,published", "0,0.1", "needs a column 'measure'"),
        ("mean,measure,published", "0,bias,<0.001", "line 2: '<0.001'"),
        ("mean,measure,published,scale", "0,bias,0.1,0", "line 2: scale=0 is not accepted"),
    ],
)
def test_a_file_that_cannot_be_meant_is_refused(compared, head, line, message):
    with pytest.raises(simstudy.DataError, match=message):
        compared(line, line, head=head)


def test_the_command_writes_a_page_in_which_text_stays_text(folder, tmp_path, capsys):
    path = tmp_path / "paper.csv"
    head = "mean,phi,estimator,parameter,measure,published,label\n"
    path.write_text(head + "0,0.5,first,mu,mse,3.0,=<script>\n")
    assert main(["compare", str(folder), str(path), "replicates=500"]) == 0
    assert "1 differs" in capsys.readouterr().out
    assert "<script>" not in (folder / "scorecard.html").read_text()
    assert ",=<script>" not in (folder / "scorecard.csv").read_text()
    path.write_text(head + "7,0.5,first,mu,mse,3.0,x\n")
    assert main(["compare", str(folder), str(path)]) == 1


def test_a_factor_called_estimator_is_told_from_the_estimator(tmp_path):
    def shifted(rng, estimator):
        return estimator + rng.random(2)

    estimators = {"floor": lambda y: np.floor(y[0]), "ceil": lambda y: np.ceil(y[0])}
    study = simstudy.Study(shifted, estimators, {"estimator": [1, 5]}, replicates=3)
    simstudy.run(study, tmp_path / "run", n_jobs=1)
    path = tmp_path / "printed.csv"
    path.write_text("design.estimator,estimator,measure,published\n5,ceil,mean,6\n1,floor,mean,1\n")
    assert simstudy.compare(tmp_path / "run", path)["reproduced"].tolist() == [6, 1]
