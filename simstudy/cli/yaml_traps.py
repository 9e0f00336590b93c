"""Valid YAML that does not mean what its writer did, such as `010`, `1:10` and `[0,5, 0,9]`."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from simstudy.errors import SettingError
from simstudy.notices import notify

YES_OR_NO = ("yes", "no", "on", "off")

_QUOTE = "or put it in quotes if it is text"
_DASHES = "\u2212\u2013\u2014"
_UNSEEN = "\u00a0\u2007\u202f\u200b\u200e\u200f\u2060\ufeff\u3000"
_BESIDE_DIGITS = rf"-+.,;'\u2019 \t{_DASHES}{_UNSEEN}"
#: Unquoted values that are refused, with what to write instead.
_REFUSED = {
    r"[-+]?0+([89]|[1-9][\d_]+)": f"has a leading zero, which means octal: drop it, {_QUOTE}",
    r"[-+]?\d+(:\d+)+(\.\d*)?": f"is not a range: list the values in [brackets], {_QUOTE}",
    rf"[{_UNSEEN}].*|.*[{_UNSEEN}]|.*:[{_UNSEEN}].*": "has an invisible character: type it again",
    rf"[{_DASHES}][\d.,eE+-]+|[\d.]+[eE][{_DASHES}]\d+": "has a typeset minus: write -",
    rf"[-+]?[\d.]+[,;'\u2019 \t{_UNSEEN}][{_BESIDE_DIGITS}\d]*\d([eE][-+]?\d+)?": (
        "is not a number: write decimals with a point, thousands without a separator, and a list "
        f"as [1, 2], {_QUOTE}"
    ),
    r"[\u201c\u201e\u2018][^\s]*[\u201d\u201c\u2019]": "has typeset quotes: write plain ones",
}
_IS_REFUSED = re.compile("|".join(_REFUSED))
_OTHER_LANGUAGES = ("None", "NA", "NaN", "nan", "Inf", "inf", "-Inf", "-inf")
#: Keys whose value is prose, in which anything may stand.
_PROSE = ("description", "caption", "title")


def check(path: Path, root: Node | None) -> None:
    """Refuse what would be misread in the file at `path`, and give notice of what might be."""
    for node, problem in _problems(root, path, set()):
        raise SettingError(f"{_place(path, node)}: {problem}.")


def _place(path: Path, node: Node) -> str:
    return f"{path}, line {node.start_mark.line + 1}"


def _problems(node: Node | None, path: Path, seen: set[int]) -> Iterator[tuple[Node, str]]:
    if node is None or id(node) in seen:  # an alias
        return
    seen.add(id(node))
    if isinstance(node, MappingNode):
        yield from _of_keys(node)
        for key, value in node.value:
            is_prose = key.value in _PROSE and isinstance(value, ScalarNode)
            if key.value == "sweeper" and isinstance(value, MappingNode):
                # Its `params` are overrides as Hydra reads them, such as `seed: 1,2,3`.
                for _, part in value.value:
                    yield from _of_keys(part) if isinstance(part, MappingNode) else ()
            elif not is_prose:
                yield from _problems(value, path, seen)
    elif isinstance(node, SequenceNode):
        yield from _of_list(node.value, path)
        for item in node.value:
            yield from _problems(item, path, seen)
    elif _is_bare(node):
        yield from _of_word(node)
        if _is_yes_or_no(node):
            flag = str(node.value.lower() in ("yes", "on")).lower()
            notify(f"{_place(path, node)}: {node.value} is read as {flag}. Write that, {_QUOTE}.")
        elif node.value in _OTHER_LANGUAGES:
            notify(
                f"{_place(path, node)}: {node.value} is read as text. YAML writes null, .nan and "
                ".inf; put it in quotes if it is text."
            )


def _is_bare(node: Node) -> bool:
    return isinstance(node, ScalarNode) and not node.style


def _is_yes_or_no(node: Node) -> bool:
    return node.tag.endswith(":bool") and str(node.value).lower() in YES_OR_NO


def _of_word(node: Node) -> Iterator[tuple[Node, str]]:
    if _IS_REFUSED.fullmatch(node.value):
        for pattern, advice in _REFUSED.items():
            if re.fullmatch(pattern, node.value):
                yield node, f"{node.value!r} {advice}"


def _of_keys(node: MappingNode) -> Iterator[tuple[Node, str]]:
    lines: dict[str, int] = {}
    for key, value in node.value:
        if not isinstance(key, ScalarNode):
            yield key, "a key must be a name, not a list or a map"
            continue
        if key.value in lines and key.value != "<<":
            yield key, f"the key {key.value} is also on line {lines[key.value]}: keep one"
        lines[key.value] = key.start_mark.line + 1
        if _is_bare(key):
            yield from _of_word(key)
        if node.flow_style and _is_bare(value) and value.value == "":
            advice = "write decimals with a point, a list in [brackets] and a space after a colon"
            yield key, f"{key.value!r} is read as a key without a value: {advice}"


def _of_list(items: Sequence[Node], path: Path) -> Iterator[tuple[Node, str]]:
    if any(item.tag.endswith(":str") and _is_bare(item) for item in items):
        for item in filter(_is_yes_or_no, items):
            yield item, f"{item.value} among words would be true or false: put it in quotes"
    if not all(_is_bare(item) and re.fullmatch(r"[-+]?\d+", item.value) for item in items):
        return
    # Whole numbers, some of them joined by a comma with no space after it.
    joins = [right.start_mark.index - left.end_mark.index == 1 for left, right in pairwise(items)]
    lines = {item.start_mark.line for item in items}
    in_pairs = not any(first and second for first, second in pairwise(joins))
    spaced_in_a_line = joins.count(False) >= len(lines)
    joined = [pair for pair, is_joined in zip(pairwise(items), joins, strict=True) if is_joined]
    # `[0,1]` is too common a pair to doubt.
    one_fraction = len(items) == 2 and items[0].value == "0" and items[1].value not in ("0", "1")
    zeros = sum(left.value == "0" for left, _ in joined)
    for left, right in joined:
        padded = len(right.value) > 1 and right.value.startswith("0")
        may_be_decimals = (
            right.value.isdecimal() and in_pairs and (spaced_in_a_line or one_fraction)
        )
        # No list of whole numbers is written so, or has 0 twice.
        if padded or left.value == "-0" or (may_be_decimals and zeros > 1):
            yield (
                left,
                f"{left.value},{right.value} would be two numbers: write decimals with a point, "
                "thousands without a comma, and a space after each comma of a list",
            )
        elif may_be_decimals:
            notify(
                f"{_place(path, left)}: {left.value},{right.value} is read as two numbers, not as "
                f"{left.value}.{right.value}. Put a space after the comma, or write a point."
            )
