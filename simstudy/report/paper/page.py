"""A paper's findings as files, and the index over several papers."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from simstudy.errors import RunError
from simstudy.report.formats import html as markup
from simstudy.report.formats.escape import for_filename, for_markdown
from simstudy.report.formats.files import csv_text, palette_png, parquet_bytes, write_files
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import Column, counted, flatten, format_frame
from simstudy.report.paper import verdicts
from simstudy.report.paper.findings import Findings, Table
from simstudy.report.paper.scorecard import VERDICTS

_RECORD = "findings.json"
_FIELDS = ("title", "citation", "notices", "differences", "conclusions")
_DIFFERENCES = "What differs, and why"
_CONCLUSIONS = "What the corrected methods show"
_MOST_ROWS = 300


def write_paper(findings: Findings, folder: Path) -> None:
    """Write a paper's tables, figures, scorecard, `report.html`, `README.md` and `findings.json`.

    The page links to its figures, so that each is stored once. Files that an earlier call wrote
    and this one does not are removed.
    """
    for items in (findings.tables, findings.plots):
        names = [item.name for item in items]
        if len(set(names)) < len(names):
            raise ValueError(f"two tables or two figures have one name: {sorted(names)}")
    counts = verdicts.count_verdicts(findings.scorecard)
    record = {**{name: getattr(findings, name) for name in _FIELDS}, "verdicts": counts}
    metadata = {"title": findings.title, "notices": list(findings.notices)}
    frames = {_table_stem(table): flatten(table.frame) for table in findings.tables}
    files: dict[str, str | bytes] = {}
    for stem, frame in {**frames, "scorecard": findings.scorecard}.items():
        files[f"{stem}.parquet"] = parquet_bytes(frame, metadata)
        files[f"{stem}.csv"] = csv_text(frame)
    for plot in findings.plots:
        files[_figure_file(plot.name)] = palette_png(plot.figure)
    files["report.html"] = _page(findings, counts)
    files["README.md"] = _readme(findings, counts)
    files[_RECORD] = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
    write_files(Path(folder), files)


def _table_stem(table: Table) -> str:
    return f"tables/{for_filename(table.name)}"


def _figure_file(name: str) -> str:
    return f"figures/{for_filename(name)}.png"


def _downloads(stem: str) -> Html:
    links = tag("a", "CSV", href=f"{stem}.csv"), tag("a", "Parquet", href=f"{stem}.parquet")
    return join([links[0], " · ", links[1]])


def _listed(items: Sequence[str]) -> Html:
    return markup.bullets(items) if items else Html()


def _table_html(table: Table, few: bool) -> Html:
    size = counted(len(table.frame), "row")
    if len(table.frame) > _MOST_ROWS:
        size = f"The first {_MOST_ROWS} of {size}"
    return markup.folded(
        table.caption,
        markup.table(format_frame(table.frame.iloc[:_MOST_ROWS])),
        tag("p", f"{size} · ", _downloads(_table_stem(table)), class_="soft"),
        unfolded=table.main or few,
    )


def _page(findings: Findings, counts: dict[str, int]) -> str:
    lead = [
        tag("p", findings.citation, class_="soft"),
        markup.notices(findings.notices),
        verdicts.tiles(counts),
        tag("p", verdicts.headline(counts)),
    ]
    figures = (markup.figure(_figure_file(plot.name), plot.caption) for plot in findings.plots)
    tables = (_table_html(table, len(findings.tables) <= 4) for table in findings.tables)
    scorecard = verdicts.scorecard_html(findings.scorecard)
    download = tag("p", "The whole scorecard: ", _downloads("scorecard"), class_="soft")
    sections = [
        (_CONCLUSIONS, _listed(findings.conclusions)),
        (_DIFFERENCES, _listed(findings.differences)),
        ("Figures", join(figures)),
        ("Tables", join(tables)),
        ("Scorecard", scorecard and join([scorecard, download])),
    ]
    return markup.page(findings.title, lead, sections)


def _readme(findings: Findings, counts: dict[str, int]) -> str:
    sections = {
        _CONCLUSIONS: "\n".join(f"- {for_markdown(text)}" for text in findings.conclusions),
        _DIFFERENCES: "\n".join(f"- {for_markdown(text)}" for text in findings.differences),
        "Figures": "\n\n".join(
            f"![{for_markdown(plot.name)}]({_figure_file(plot.name)})\n\n"
            + for_markdown(plot.caption)
            for plot in findings.plots
        ),
        "Tables": "\n".join(
            f"- [{for_markdown(table.name)}]({_table_stem(table)}.csv): "
            + for_markdown(table.caption)
            for table in findings.tables
        ),
    }
    paragraphs = [
        f"# {for_markdown(findings.title)}",
        for_markdown(findings.citation),
        *(f"> **Note.** {for_markdown(notice)}" for notice in findings.notices),
        verdicts.headline(counts),
        "[scorecard.csv](scorecard.csv) has a row for each printed number. "
        "[report.html](report.html), opened in a browser, shows everything in this folder.",
        *(f"## {heading}\n\n{text}" for heading, text in sections.items() if text),
    ]
    return "\n\n".join(paragraphs) + "\n"


def write_index(out: Path) -> Path:
    """Write `out/index.html` over the papers that have been reproduced into `out`."""
    out = Path(out)
    papers = {path.parent.name: _read_record(path) for path in sorted(out.glob(f"*/{_RECORD}"))}
    if not papers:
        raise RunError(f"{out} holds no reproduced paper: run `simstudy reproduce` first.")
    keys = (*VERDICTS, verdicts.CORRECTED)
    totals = {key: sum(paper["verdicts"][key] for paper in papers.values()) for key in keys}
    limited = [name for name, paper in papers.items() if paper["notices"]]
    warning = f"The results for {', '.join(limited)} have limits, which are noted under each."
    lead = [
        tag("p", verdicts.headline(totals)),
        markup.notices([warning] if limited else []),
        _overview(papers, totals),
        verdicts.legend(),
    ]
    sections = [(paper["title"], _index_entry(name, paper)) for name, paper in papers.items()]
    path = out / "index.html"
    title = f"Reproduction of {counted(len(papers), 'document')}"
    path.write_text(markup.page(title, lead, sections), encoding="utf-8")
    return path


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        counts = {key: int(record["verdicts"][key]) for key in (*VERDICTS, verdicts.CORRECTED)}
        return {**{name: record[name] for name in _FIELDS}, "verdicts": counts}
    except (ValueError, KeyError, TypeError) as error:
        raise RunError(f"{path} is damaged ({error!r}): reproduce that paper again.") from error


def _report_link(name: str, text: str) -> Html:
    return tag("a", text, href=f"{quote(name)}/report.html")


def _overview(papers: dict[str, dict[str, Any]], totals: dict[str, int]) -> Html:
    rows = [*(paper["verdicts"] for paper in papers.values()), totals]
    links = [_report_link(name, paper["title"]) for name, paper in papers.items()]
    printed = [f"{sum(row[name] for name in VERDICTS):,}" for row in rows]
    return markup.table(
        [
            Column("Document", [*links, tag("b", "All")], False),
            Column("printed", printed, True),
            *(Column(verdicts.badge(key), [f"{r[key]:,}" for r in rows], True) for key in totals),
        ]
    )


def _index_entry(name: str, paper: dict[str, Any]) -> Html:
    link = _report_link(name, "Figures, tables and scorecard")
    parts = [
        tag("p", paper["citation"], class_="soft"),
        markup.notices(paper["notices"]),
        tag("p", verdicts.headline(paper["verdicts"]), " ", link),
    ]
    for heading, key in ((_CONCLUSIONS, "conclusions"), (_DIFFERENCES, "differences")):
        if paper[key]:
            parts += [tag("h3", heading), markup.bullets(paper[key])]
    return join(parts)
