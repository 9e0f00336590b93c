"""Users' text made inert for each place where it is shown. HTML is in `markup`."""

import hashlib
import re
import unicodedata

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SYMBOLS = {
    **{
        letter: name.title() if letter.isupper() else name.lower()
        for letter, name in _GREEK.items()
    },
    **{"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty", "−": "mathord-"},
}
_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: f"$\\{name}$" for character, name in _SYMBOLS.items()},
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
    }
)


def plain(text: object) -> str:
    """One line, with no control characters that a terminal would obey."""
    return _CONTROL.sub(" ", str(text))


def for_csv(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the text as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def for_latex(text: object) -> str:
    """Text that LaTeX prints as it is."""
    return re.sub("-(?=-)", "-{}", plain(text).translate(_LATEX))


def for_markdown(text: object) -> str:
    """Text that Markdown shows as it is, in a paragraph or in a table."""
    entities = plain(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", entities)


def for_figure(text: object, limit: int = 40) -> str:
    """A label that matplotlib does not read as mathematics, shortened in the middle if long."""
    line = plain(text)
    if len(line) > limit:
        line = f"{line[: limit // 2]}…{line[-(limit // 2) + 1 :]}"
    return line.replace("$", r"\$")


def for_filename(text: str) -> str:
    """A portable file name; a text that had to change gets a hash, so that names stay distinct."""
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[:60]
    if safe and safe == text:
        return safe
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}".lstrip("-")
