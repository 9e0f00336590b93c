"""A paper's findings as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from simstudy.report.formats.escape import for_filename, for_markdown
from simstudy.report.formats.files import csv_text, parquet_bytes, write_files
from simstudy.report.formats.frames import flatten, format_frame
from simstudy.report.formats.html import render
from simstudy.report.formats.latex import frame_table
from simstudy.report.paper import verdicts
from simstudy.report.paper.findings import Findings, Plot, Table
from simstudy.report.paper.index import RECORD, Record

_DIFFERENCES = "What differs, and why"
_CONCLUSIONS = "What the corrected methods show"
_MOST_ROWS = 300


def write_paper(findings: Findings, folder: Path, remarks: Sequence[str] = ()) -> Record:
    """Write a paper's tables, figures, scorecard, `report.html`, `README.md` and `findings.json`.

    The page links to its figures, so that each is stored once. Files that an earlier call wrote
    and this one does not are removed.

    Parameters
    ----------
    findings : what to write.
    folder : where.
    remarks : the notices that the paper's studies and fits gave, for the end of the page.

    Returns
    -------
    The content of `findings.json`.
    """
    # Imported here, so that a page without figures does not load matplotlib.
    from simstudy.report.formats.images import figure_files

    folder = Path(folder)
    tables = {f"tables/{for_filename(table.name)}": table for table in findings.tables}
    plots = {f"figures/{for_filename(plot.name)}": plot for plot in findings.plots}
    if len(tables) < len(findings.tables) or len(plots) < len(findings.plots):
        names = [table.name for table in findings.tables] + [plot.name for plot in findings.plots]
        raise ValueError(f"two tables or two figures have one name: {names}")
    record = Record(
        name=folder.name,
        title=findings.title,
        citation=findings.citation,
        notices=findings.notices,
        differences=findings.differences,
        conclusions=findings.conclusions,
        verdicts=verdicts.count_verdicts(findings.scorecard),
        qualifications=verdicts.qualifications(findings.scorecard),
        summary=findings.summary or next(iter(findings.conclusions), ""),
        tally=findings.tally,
        figure=f"{next(iter(plots))}.png" if plots else "",
    )
    files: dict[str, str | bytes] = {}
    metadata = {"title": findings.title, "notices": list(findings.notices)}
    frames = {stem: flatten(table.frame) for stem, table in tables.items()}
    for stem, frame in {**frames, "scorecard": findings.scorecard}.items():
        files[f"{stem}.parquet"] = parquet_bytes(frame, metadata)
        files[f"{stem}.csv"] = csv_text(frame)
    for stem, table in tables.items():
        label = f"tab:{for_filename(folder.name)}-{for_filename(table.name)}"
        files[f"{stem}.tex"] = frame_table(table.frame, table.caption, label, names=table.names)
    for stem, plot in plots.items():
        for ending, content in figure_files(plot.figure).items():
            files[f"{stem}.{ending}"] = content
    files["report.html"] = paper_page(findings, tables, plots, remarks)
    files["README.md"] = _readme(record, tables, plots)
    files[RECORD] = record.to_json()
    write_files(folder, files)
    return record


def paper_page(
    findings: Findings,
    tables: Mapping[str, Table] | None = None,
    plots: Mapping[str, Plot] | None = None,
    remarks: Sequence[str] = (),
) -> str:
    """The HTML of a paper, which links to `scorecard.csv` and `scorecard.parquet` beside it.

    `tables` and `plots` are keyed by their files' names, without the endings.
    """
    tables, plots = tables or {}, plots or {}
    sections = [
        ("conclusions", _CONCLUSIONS, len(findings.conclusions)),
        ("differences", _DIFFERENCES, len(findings.differences)),
        ("figures", "Figures", len(plots)),
        ("tables", "Tables", len(tables)),
        ("scorecard", "Scorecard", len(findings.scorecard)),
        ("remarks", "Notices of the studies", len(remarks)),
    ]
    return render(
        "paper.html",
        title=findings.title,
        contents=[(key, heading) for key, heading, size in sections if size],
        findings=findings,
        overview=verdicts.overview_html(findings.scorecard),
        scorecard=verdicts.scorecard_html(findings.scorecard),
        plots=plots,
        tables=tables,
        columns={
            stem: format_frame(table.frame.iloc[:_MOST_ROWS]) for stem, table in tables.items()
        },
        most_rows=_MOST_ROWS,
        remarks=remarks,
    )


def _readme(record: Record, tables: Mapping[str, Table], plots: Mapping[str, Plot]) -> str:
    sections = {
        _CONCLUSIONS: "\n".join(f"- {for_markdown(text)}" for text in record.conclusions),
        _DIFFERENCES: "\n".join(f"- {for_markdown(text)}" for text in record.differences),
        "Figures": "\n\n".join(
            f"![{for_markdown(plot.name)}]({stem}.png)\n\n"
            f"{for_markdown(plot.caption)} [PDF]({stem}.pdf)"
            for stem, plot in plots.items()
        ),
        "Tables": "\n".join(
            f"- [{for_markdown(table.name)}]({stem}.csv) ([LaTeX]({stem}.tex)): "
            + for_markdown(table.caption)
            for stem, table in tables.items()
        ),
    }
    counts = record.tally or " ".join([record.headline, *record.qualifications])
    paragraphs = [
        f"# {for_markdown(record.title)}",
        for_markdown(record.citation),
        *(f"> **Note.** {for_markdown(notice)}" for notice in record.notices),
        for_markdown(counts),
        "[scorecard.csv](scorecard.csv) has a row for each printed number. "
        "[report.html](report.html), opened in a browser, shows everything in this folder.",
        *(f"## {heading}\n\n{text}" for heading, text in sections.items() if text),
    ]
    return "\n\n".join(paragraphs) + "\n"
