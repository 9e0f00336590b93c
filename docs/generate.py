"""Rewrite the README's account of what reproduces from a folder of `simstudy reproduce`.

usage: python docs/readme_results.py [FOLDER]    (by default results/published)
"""

import json
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
GENERATED = re.compile(r"(?<=<!-- make readme -->\n).*(?=<!-- end -->)", re.DOTALL)
PAPERS = ("lyman", "cavarga", "lamichhane", "olteanu", "switching")
COLUMNS = {
    "matches": "Match",
    "consistent": "Within chance",
    "corrected": "Of those two, only by repeating its errors",
    "differs": "Differ",
    "not run": "Not computed",
}


def account(folder: Path) -> str:
    """A table of each document's verdicts, then its computed summary."""
    table = [f"| Document | {' | '.join(COLUMNS.values())} |", "|---|" + "--:|" * len(COLUMNS)]
    summaries = []
    for paper in PAPERS:
        findings = json.loads((folder / paper / "findings.json").read_text(encoding="utf-8"))
        name, counts = findings["title"].partition(":")[0], findings["verdicts"]
        if any(counts.values()):
            cells = " | ".join(f"{counts[verdict]:,}" for verdict in COLUMNS)
            table.append(f"| [{name}](docs/papers/{paper}.md) | {cells} |")
        sentences = [findings.get("tally"), findings.get("summary")]
        sentences += findings.get("qualifications", [])
        summaries.append(" ".join([f"- **{name}.**", *filter(None, sentences)]))
    return "\n".join(["", *table, "", *summaries, "", ""])


def rewritten(readme: str, folder: Path) -> str:
    """The README with a fresh account between its two marks."""
    text, found = GENERATED.subn(lambda _: account(folder), readme)
    if not found:
        raise SystemExit("README.md lacks the marks <!-- make readme --> and <!-- end -->.")
    return text


if __name__ == "__main__":
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "results/published"
    page = ROOT / "README.md"
    page.write_text(rewritten(page.read_text(encoding="utf-8"), source), encoding="utf-8")
