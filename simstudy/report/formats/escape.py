"""Users' text made inert for each place where it is shown. LaTeX is in `tex`, HTML in `html`."""

import hashlib
import re
import textwrap

from simstudy.report.formats.text import Math, Symbol, Text, pieces_of, plain, spelt

__all__ = ["for_csv", "for_figure", "for_filename", "for_markdown", "plain"]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
#: While a label is wrapped or shortened, characters for private use stand for its formulas.
_FIRST_STAND_IN = 0xF0000
_STAND_INS = re.compile("([\U000f0000-\U000fffff])\\1*")


def for_csv(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the text as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def for_markdown(text: object) -> str:
    """Text that Markdown shows as it is, in a paragraph or in a table."""
    return "".join(map(_markdown_piece, pieces_of(text)))


def _markdown_piece(piece: str) -> str:
    if isinstance(piece, Symbol):
        piece = spelt(Text("", [piece]))
    elif isinstance(piece, Math):
        # A viewer without mathematics must find neither a tag nor a column's end in it.
        inert = piece.replace("<", r"\lt ").replace(">", r"\gt ").replace(r"\|", r"\Vert ")
        return "$" + inert.replace("|", r"\vert ").strip() + "$"
    entities = plain(piece).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", entities)


def for_figure(text: object, limit: int = 40, lines: int = 1) -> str:
    """A label for matplotlib, in which only the mathematics of a `Text` is read as such.

    It is wrapped to `lines` lines of `limit` characters; one long line is shortened in the middle.
    """
    line = ""
    formulas: dict[str, str] = {}
    for piece in pieces_of(text):
        if isinstance(piece, Symbol) and not re.search("[_^]", piece):
            # A bare letter is not worth matplotlib's slow typesetting.
            line += spelt(Text("", [piece]))
        elif isinstance(piece, Math):
            stand_in, spelling = chr(_FIRST_STAND_IN + len(formulas)), spelt(Text("", [piece]))
            formulas[stand_in] = f"${piece}$" if _drawable(piece) else spelling.replace("$", r"\$")
            line += stand_in * min(len(spelling), limit // 2)
        else:
            line += _STAND_INS.sub("?", plain(piece))
    if lines > 1:
        line = "\n".join(textwrap.wrap(line, limit, max_lines=lines, placeholder=" …"))
    elif len(line) > limit:
        line = f"{line[: limit // 2]}…{line[-(limit // 2) + 1 :]}"
    # A backslash before a formula would turn its opening dollar into text.
    line = re.sub(r"\\(?=[\U000f0000-\U000fffff])", r"\\ ", line.replace("$", r"\$"))
    return _STAND_INS.sub(lambda found: formulas[found[1]], line)


def _drawable(formula: Math) -> bool:
    """Whether matplotlib knows all of a formula's commands; a thesis may define its own."""
    from matplotlib.mathtext import MathTextParser

    try:
        if not isinstance(formula, Symbol):
            MathTextParser("path").parse(f"${formula}$")
    except ValueError:
        return False
    return True


def for_filename(text: str) -> str:
    """A portable file name; a text that had to change gets a hash, so that names stay distinct."""
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[:60]
    if safe and safe == text:
        return safe
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}".lstrip("-")
