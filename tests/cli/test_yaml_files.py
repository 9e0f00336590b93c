import re

import pytest

import simstudy
from simstudy.cli import yaml_file

pytestmark = pytest.mark.usefixtures("project")

STUDY = """\
# @package _global_
defaults:
  - override /process: own
description: Étude générale
design:
  grid: {mu: [-.5, 1e2]}
estimator:
  mean: {_target_: toy.mean}
"""
PROCESS = "# durée\n_target_: toy.normal\nn: 7\n"


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    ("encoding", "newline", "ending"),
    [
        ("utf-8-sig", "\r\n", ".yaml"),
        ("utf-16", "\r\n", ".yml"),
        ("utf-16-be", "\n", ".YAML"),
        ("cp1252", "\r", ".yml"),
    ],
)
def test_a_study_and_its_defaults_as_windows_saves_them(project, encoding, newline, ending):
    (project / "conf" / "process").mkdir()
    for name, text in (("study/saved", STUDY), ("process/own", PROCESS)):
        (project / "conf" / f"{name}{ending}").write_text(text, encoding, newline=newline)
    study = simstudy.load_study("saved")
    assert (study.name, study.description) == ("saved", "Étude générale")
    assert study.process == {"_target_": "toy.normal", "n": 7}
    assert [cell.factors for cell in study.cells] == [{"mu": -0.5}, {"mu": 100}]


def read(project, text, encoding="utf-8"):
    (project / "file.yaml").write_text(text, encoding)
    return yaml_file.read(project / "file.yaml").content


def test_a_code_page_matters_only_outside_comments(project):
    assert read(project, "# среднее\na: 1", "cp1251") == {"a": 1}
    (project / "file.yaml").write_bytes("a: среднее".encode() + b"\n# caf\xe9")
    assert yaml_file.read(project / "file.yaml").content == {"a": "среднее"}
    with pytest.warns(UserWarning, match="line 1, is not UTF-8.*'é'"):
        read(project, "a: é", "cp1252")
    with pytest.raises(simstudy.SettingError, match="line 2.*save it as UTF-8"):
        read(project, "a: 1\nname: среднее", "cp1251")


BOMB = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(25))
TOWER = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: 010", "leading zero"),
        ("n: [1:10]", "not a range"),
        ("phi: 0,5", "decimals with a point"),
        ("phi: [0,5, 0,9]", "0,5 would be two numbers"),
        ("phi: [-0,5]", "two numbers"),
        ("phi: [0,5; 0,9]", "not a number"),
        ("n: [1,000]", "two numbers"),
        ("n: [20 50]", "not a number"),
        ("a: {phi: 0,5}", "key without a value"),
        ("a: {n:20}", "space after a colon"),
        ("phi: \u22120.5", "typeset minus"),
        ("noise: \u201ct\u201d", "typeset quotes"),
        ("trend: [no, linear]", "put it in quotes"),
        ("a: 1\nb: 2\na: 3", "line 3: the key a is also on line 1"),
        ("a:\n\tb: 1", "line 2, is indented with a tab"),
        ("a:\n\u00a0\u00a0b: 1", "invisible"),
        ("a: 1\nb:\u00a02\nc: 3", "line 2, has a no-break space"),
        ("a: [1, 2\nb: 3", "line 2"),
        ("a: &x [*x]", "inside its own anchor"),
        pytest.param("a: " + "[" * 900 + "]" * 900, "at most 32 deep", id="nested"),
        pytest.param(TOWER, "at most 32 deep", id="nested by aliases"),
        pytest.param(BOMB, "at most 250,000", id="aliases"),
        pytest.param("#" * 4_000_001, "at most 4,000,000 bytes", id="bytes"),
    ],
)
def test_what_would_be_misread_is_refused(project, text, message):
    with pytest.raises(simstudy.SettingError, match=message):
        read(project, text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a: [20,50,100]", [20, 50, 100]),
        ("a: [0,1]", [0, 1]),
        ("a: [[1,2], [3,4]]", [[1, 2], [3, 4]]),
        ("a: [0.2,0.5, 0.9]", [0.2, 0.5, 0.9]),
        ("a: [1e-3, .5e1, +.5, 007, 0, 1_000]", [0.001, 5, 0.5, 7, 0, 1000]),
        ("a: ['010', '0,5', 'no', 2020-01-31]", ["010", "0,5", "no", "2020-01-31"]),
        ("a: {on: 1, n: 2}", {"on": 1, "n": 2}),
        ("b: &b {n: 1, m: 2}\na: {<<: *b, n: 3}", {"n": 3, "m": 2}),
    ],
)
def test_what_is_plain_is_read(project, text, value):
    assert read(project, text)["a"] == value


@pytest.mark.parametrize(("word", "value"), [("no", False), ("None", "None")])
def test_a_doubtful_word_gets_a_notice(project, word, value):
    with pytest.warns(UserWarning, match=re.escape(f"line 1: {word} is read as")):
        assert read(project, f"a: {word}") == {"a": value}


@pytest.mark.parametrize("value", [[0, 5], [20, 50, 100]])
def test_a_comma_that_may_be_a_decimal_mark_gets_a_notice(project, value):
    with pytest.warns(UserWarning, match="is read as two numbers"):
        assert read(project, f"a: {value}".replace(", ", ",", 1)) == {"a": value}


HEAD, MEAN = "# @package _global_\n", "estimator: {e: {_target_: toy.mean}}\n"


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        (f"{HEAD}process: ar\n{MEAN}", "`defaults: [override /process: ar]`"),
        (f"{HEAD}defaults:\n  - process: ar\n{MEAN}", "`- override /process: ar`"),
        (f"{HEAD}defaults:\n  - /process: ar\n{MEAN}", "`- override /process: ar`"),
        (f"{HEAD}defaults:\n  - override process: ar\n{MEAN}", "`- override /process: ar`"),
        (f"defaults:\n  - override /process: ar\n{MEAN}", "`# @package _global_`"),
        (f"{HEAD}process: {{target: toy.normal}}\n{MEAN}", "Write `_target_:`"),
        (
            f"{HEAD}process: {{_target_: toy.normal}}\n{MEAN.replace('_target_', 'target')}",
            "Write `_target_:`",
        ),
    ],
)
def test_a_slip_is_answered_with_its_fix(command, project, text, fix):
    (project / "conf" / "study" / "slip.yaml").write_text(text)
    assert fix in command("run", "study=slip").err
