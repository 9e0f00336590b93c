"""The index over several papers, made from the record that each leaves in its folder."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from simstudy.errors import RunError
from simstudy.report.formats.html import render
from simstudy.report.formats.numbers import counted
from simstudy.report.paper import verdicts
from simstudy.report.paper.scorecard import VERDICTS

RECORD = "findings.json"


@dataclass(frozen=True, kw_only=True)
class Record:
    """A paper's findings without its tables and figures. See `Findings` for the fields.

    Attributes
    ----------
    name : the paper's folder.
    verdicts : from `count_verdicts`.
    qualifications : what those counts would hide.
    figure : the file of the first figure, if there is one.
    """

    name: str
    title: str
    citation: str
    notices: Sequence[str]
    differences: Sequence[str]
    conclusions: Sequence[str]
    verdicts: Mapping[str, int]
    qualifications: Sequence[str] = ()
    summary: str = ""
    tally: str = ""
    figure: str = ""

    @property
    def printed(self) -> int:
        """How many numbers the paper prints."""
        return sum(self.verdicts[name] for name in VERDICTS)

    @property
    def headline(self) -> str:
        """The counts in words."""
        return verdicts.headline(self.verdicts)

    def to_json(self) -> str:
        """The content of `findings.json`. The name is left out, so that a folder can be renamed."""
        fields = asdict(self)
        del fields["name"]
        return json.dumps(fields, indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> "Record":
        """The record in the file `path`."""
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            fields["verdicts"] = {key: int(fields["verdicts"][key]) for key in verdicts.COUNTS}
            return cls(name=path.parent.name, **fields)
        except (ValueError, KeyError, TypeError) as error:
            raise RunError(f"{path} is damaged ({error!r}): reproduce that paper again.") from error


def write_index(out: Path) -> Path:
    """Write `out/index.html` over the papers that have been reproduced into `out`; return it."""
    out = Path(out)
    papers = [Record.read(path) for path in sorted(out.glob(f"*/{RECORD}"))]
    if not papers:
        raise RunError(f"{out} holds no reproduced paper: run `simstudy reproduce` first.")
    totals = {key: sum(paper.verdicts[key] for paper in papers) for key in verdicts.COUNTS}
    page = render(
        "index.html",
        title=f"Reproduction of {counted(len(papers), 'document')}",
        headline=verdicts.headline(totals),
        legend=verdicts.legend(),
        papers=papers,
    )
    path = out / "index.html"
    path.write_text(page, encoding="utf-8")
    return path
