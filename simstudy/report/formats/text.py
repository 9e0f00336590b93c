"""Text that may hold mathematics. An ordinary `str` never does, in any format."""

import html
import re
from collections.abc import Iterable, Sequence

from simstudy import checks
from simstudy.report.formats.symbols import ACCENTS, CHARACTERS, SUBSCRIPTS, SUPERSCRIPTS

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_TOKEN = re.compile(r"\\[A-Za-z]+ *|\\.|.")
_MARKS = {command: mark for mark, command in ACCENTS.items()}
_SCRIPTS = {
    "_": ("sub", {letter: small for small, letter in SUBSCRIPTS.items()} | {",": ","}),
    "^": ("sup", {letter: small for small, letter in SUPERSCRIPTS.items()}),
}
_UPRIGHT = re.compile("text.*|math(rm|sf|tt|bf)|operatorname|mbox")
_UNSEEN = re.compile("math.*|bold.*|bm|left|right|[bB]igg?[lr]?|.*style|!")


class Math(str):
    """TeX's mathematics, without its dollar signs."""


class Symbol(Math):
    """The formula of a built-in name, which is simple enough for Unicode to spell."""


class Text(str):
    """A stored name or a phrase, which is shown as its `pieces`: ordinary text and `Math`.

    The string itself is what a program reads, in CSV for example. Any string operation gives an
    ordinary `str`, so text can lose its mathematics by accident but never gain any.
    """

    pieces: tuple[str, ...]

    def __new__(cls, stored: str, pieces: Iterable[str] = ()) -> "Text":
        text = super().__new__(cls, stored)
        text.pieces = tuple(pieces) or (str(stored),)
        return text

    def __html__(self) -> str:
        return "".join(
            _spell(piece, tags=True) if isinstance(piece, Math) else html.escape(piece)
            for piece in self.pieces
        )


def plain(text: object) -> str:
    """One line, with no control characters that a terminal would obey."""
    return _CONTROL.sub(" ", str(text))


def pieces_of(text: object) -> tuple[str, ...]:
    """The pieces in which anything is shown."""
    return text.pieces if isinstance(text, Text) else (str(text),)


def phrase(*parts: str) -> Text:
    """The parts one after another, each with its mathematics."""
    return Text("".join(parts), [piece for part in parts for piece in pieces_of(part)])


def series(parts: Iterable[str], separator: str = ", ") -> Text:
    """The parts with a separator between them."""
    separated = [each for part in parts for each in (separator, part)]
    return phrase(*separated[1:])


def in_words(parts: Sequence[str]) -> Text:
    """`a, b and c`."""
    return phrase(series(parts[:-1]), " and ", parts[-1]) if len(parts) > 1 else phrase(*parts)


def spelt(text: object) -> str:
    """One line as it is shown, with its mathematics in Unicode as far as that goes."""
    shown = (_spell(p, tags=False) if isinstance(p, Math) else p for p in pieces_of(text))
    return plain("".join(shown))


def with_math(setting: str, text: str) -> Text:
    r"""`text`, in which what stands between `$` signs is mathematics and `\$` is a dollar."""
    parts = re.split(r"(?<!\\)\$", plain(text))
    if len(parts) % 2 == 0 or not all(_balanced(formula) for formula in parts[1::2]):
        accepted = r"with math=true, $ signs and braces in pairs (write \$ for a dollar)"
        raise checks.refuse(setting, text, accepted)
    pieces = [Math(p) if index % 2 else p.replace(r"\$", "$") for index, p in enumerate(parts)]
    return Text(text, [piece for piece in pieces if piece])


def _balanced(formula: str) -> bool:
    depth = 0
    for token in _TOKEN.findall(formula):
        depth += {"{": 1, "}": -1}.get(token, 0)
        if depth < 0:
            return False
    return depth == 0


def _spell(formula: str, *, tags: bool) -> str:
    """A formula in Unicode, or as HTML with `tags`. An unknown command is shown by its name."""
    tokens = _TOKEN.findall(formula)[::-1]

    def item(italic: bool) -> str:
        """The next character, group in braces, or command with its arguments."""
        token = tokens.pop() if tokens else ""
        if token == "{":
            inside = ""
            while tokens and tokens[-1] != "}":
                inside += item(italic)
            del tokens[-1:]
            return inside
        if token in _SCRIPTS:
            return _script(token, item(italic), tags)
        if token.startswith("\\"):
            return command(token[1:].strip() or " ", italic)
        if italic and token.isascii() and token.isalpha():
            return f"<i>{token}</i>"
        token = {"-": "−", "~": " "}.get(token, token)
        return html.escape(token) if tags else token

    def command(name: str, italic: bool) -> str:
        if name.removeprefix("wide") in _MARKS:
            return item(False) + _MARKS[name.removeprefix("wide")]
        if name.endswith("frac"):
            return f"{_bracketed(item(False))}/{_bracketed(item(False))}"
        if name == "sqrt":
            return "√" + _bracketed(item(False))
        if _UPRIGHT.fullmatch(name):
            return item(False)
        if _UNSEEN.fullmatch(name):
            return ""
        shown = " " if name in (",", ";", ":") else CHARACTERS.get(name, name)
        return html.escape(shown) if tags else shown

    whole = ""
    while tokens:
        whole += item(italic=tags and not isinstance(formula, Symbol))
    return whole


def _script(sign: str, content: str, tags: bool) -> str:
    element, small = _SCRIPTS[sign]
    if tags:
        return f"<{element}>{content}</{element}>"
    letters = content.replace("−", "-")
    if all(letter in small for letter in letters):
        return "".join(small[letter] for letter in letters)
    return sign + _bracketed(content)


def _bracketed(text: str) -> str:
    return text if len(text) == 1 or text.isdigit() else f"({text})"
