"""Any text as LaTeX source that pdflatex prints as it is, with no package."""

import re
import unicodedata
from itertools import groupby

from simstudy.report.formats.symbols import ACCENTS, COMMANDS, LIKE_LATIN, SUBSCRIPTS, SUPERSCRIPTS
from simstudy.report.formats.text import Math, pieces_of, plain

_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these would be read as arguments of the `\\` before them.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # Letters that no font of LaTeX's own has.
    **dict(zip("ĦħŦŧĸĿŀŉſ", "HhTtkLlns", strict=True)),
    **dict.fromkeys("\u2002\u2003\u2009\u202f", " "),
}
#: Characters that are in LaTeX's T1 fonts, and not in those that a document starts with.
_IN_T1 = {
    **dict(zip("ÞþÐðĐđŊŋ", ["TH", "th", "DH", "dh", "DJ", "dj", "NG", "ng"], strict=True)),
    "«": "guillemotleft",
    "»": "guillemotright",
    "‹": "guilsinglleft",
    "›": "guilsinglright",
    "„": "quotedblbase",
    "‚": "quotesinglbase",
}
#: Marks under a letter. The hook and the horn of Vietnamese have no command, so are approximated.
_TEXT_MARKS = {
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": r"\UseTextAccent{T1}{\k}{%s}",
    "\u0331": r"\b{%s}",
    "\u030b": r"\H{%s}",
    "\u0309": r"\shortstack{\tiny ?\\[-.2ex]%s}",
    "\u031b": r"%s\kern-.1em'",
}
_NATIVE = re.compile("[\x20-\x7e\xa0-\u017f–—‘’“”…‡•‰€™]")
_MARK = "[\u0300-\u036f\u20d7]"
_SUB, _SUPER = (f"[{''.join(table)}]" for table in (SUBSCRIPTS, SUPERSCRIPTS))
_CLUSTER = re.compile(f"{_SUB}+(?:,{_SUB}+)*|{_SUPER}+|.{_MARK}*")


def for_latex(text: object) -> str:
    """Text that LaTeX prints as it is, apart from the mathematics in a `Text`."""
    pieces = pieces_of(text)
    return "".join(f"${_formula(p)}$" if isinstance(p, Math) else _words(p) for p in pieces)


def needs_unicode_engine(source: str) -> bool:
    """Whether the source has characters that only XeLaTeX or LuaLaTeX can set."""
    return bool(_NATIVE.sub("", source).strip())


def _formula(source: str) -> str:
    """A user's mathematics, without the characters that would end a row or a table."""
    # A character that is escaped already is matched with its backslash, and stays as it is.
    safe = re.sub(r"(\\.)|[%&#]", lambda found: found[1] or "\\" + found[0], source)
    return "".join(_in_math(cluster) or cluster for cluster in _clusters(safe))


def _clusters(text: str) -> list[str]:
    """Each letter with its marks, and each run of subscripts or superscripts."""
    return _CLUSTER.findall(unicodedata.normalize("NFC", plain(text)))


def _words(text: str) -> str:
    source = ""
    for is_math, run in groupby(_clusters(text), key=lambda cluster: bool(_in_math(cluster))):
        if is_math:
            source += _math_run(list(run))
        else:
            source += "".join(map(_in_text, run))
    return re.sub("-(?=-)", "-{}", source)


def _math_run(clusters: list[str]) -> str:
    formula, scripts = "", ""
    for part in map(_in_math, clusters):
        if part[0] not in "_^":
            scripts = ""
        elif part[0] in scripts:
            # TeX refuses two subscripts on one symbol.
            formula, scripts = formula + "{}", part[0]
        else:
            scripts += part[0]
        formula += part
    return "$" + re.sub(r" (?![A-Za-z])", "", formula) + "$"


def _in_math(cluster: str) -> str:
    """The cluster as mathematics, or nothing if it belongs in text."""
    for sign, table in (("_", SUBSCRIPTS), ("^", SUPERSCRIPTS)):
        if cluster[0] in table:
            return sign + "{" + cluster.translate(str.maketrans(table)) + "}"
    if cluster in COMMANDS:
        return f"\\{COMMANDS[cluster]} "
    if cluster == "−":
        return "{-}"
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if base in COMMANDS:
        formula = f"\\{COMMANDS[base]} "
    elif base in LIKE_LATIN:
        formula = "o" if base == "ο" else rf"\mathrm{{{LIKE_LATIN[base]}}}"
    elif base.isascii() and base.isalpha() and _needs_math_accents(cluster, marks):
        formula = rf"\mathrm{{{base}}}"
    else:
        return ""
    # The breathings of ancient Greek have no command, and are left out.
    for mark in filter(ACCENTS.__contains__, marks):
        formula = rf"\{ACCENTS[mark]}{{{formula}}}"
    return formula


def _needs_math_accents(cluster: str, marks: list[str]) -> bool:
    """Text accents cannot be stacked, and LaTeX knows few accented letters by their code."""
    return bool(marks) and not _NATIVE.fullmatch(cluster) and all(m in ACCENTS for m in marks)


def _in_text(cluster: str) -> str:
    if cluster in _SPECIAL:
        return _SPECIAL[cluster]
    if cluster in _IN_T1:
        return rf"\UseTextSymbol{{T1}}{{\{_IN_T1[cluster]}}}"
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if not base.isascii() or (_NATIVE.fullmatch(cluster) and "\u0328" not in marks):
        return cluster
    source = _SPECIAL.get(base, base)
    for mark in marks:
        if mark in ACCENTS:
            source = rf"$\{ACCENTS[mark]}{{\mbox{{{source}}}}}$"
        else:
            source = _TEXT_MARKS.get(mark, "%s") % source
    return source
