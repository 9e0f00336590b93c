"""Reading a user's YAML file: in the encodings that editors write, within limits."""

import codecs
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from simstudy.cli import yaml_traps
from simstudy.errors import SettingError
from simstudy.notices import notify

MAX_BYTES = 4_000_000
MAX_DEPTH = 32
#: Keys and values together, with each alias counted as what it stands for.
MAX_VALUES = 250_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: What a line may have that keeps the parser from going on, there or further down.
_CAUSES = {
    r" *\t\s*[^\s#]": "is indented with a tab: use spaces",
    r"( *|[^#]*[-:])[\u00a0\u202f]": "has a no-break space, as copied text can: type a plain one",
    r"```": "has the ``` of a Markdown page: remove it",
}
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Document(NamedTuple):
    """A file's content, the package that a `# @package` line names, and its opening comment."""

    content: Any
    package: str | None
    comment: str


class _Loader(_SafeLoader):
    """Reads `1e2` and `-.5` as numbers, and a date or a key such as `on` as text."""

    yaml_implicit_resolvers = {
        first: [pair for pair in pairs if not pair[0].endswith((":timestamp", ":value"))]
        for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value.lower() in yaml_traps.YES_OR_NO:
                key.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?((\d[\d_]*\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$", re.ASCII),
    list("-+.0123456789"),
)


def parse(text: str) -> Any:
    """The content of YAML text, unchecked."""
    return yaml.load(text, _Loader)


def read(path: Path) -> Document:
    """Read a YAML file, or raise a `SettingError` that names its line and the remedy."""
    text, guessed = _decode(path)
    try:
        _check_size(path, text)
        root = yaml.compose(text, _Loader)
        if guessed:
            _check_code_page(path, text, guessed)
        yaml_traps.check(path, root)
        content = parse(text)
    except yaml.YAMLError as error:
        raise _unreadable(path, text, error) from error
    package, comment = None, []
    for line in map(str.strip, text.split("\n")):
        if found := re.match(r"#\s*@package\s+(\S+)", line):
            package = found[1]
        elif line.startswith("#"):
            comment.append(line.lstrip("# "))
        elif line not in ("", "---"):
            break
    return Document({} if content is None else content, package, " ".join(comment))


def _decode(path: Path) -> tuple[str, set[int]]:
    """The file's text with plain line ends, and the lines (from 0) whose letters are a guess."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise SettingError(f"{path} is too large: a YAML file has at most {MAX_BYTES:,} bytes.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # the other half of an ASCII character
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise SettingError(f"{path} is not valid {encoding}: save it as UTF-8.") from error
    text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    guessed = {number for number, line in enumerate(text.split("\n")) if _NOT_UTF_8.search(line)}
    return _NOT_UTF_8.sub(_as_western, text), guessed


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _check_code_page(path: Path, text: str, guessed: set[int]) -> None:
    """Nothing marks a code page. That matters only for letters outside the comments."""
    for token in yaml.scan(text, _Loader):
        lines = range(token.start_mark.line, token.end_mark.line + 1)
        is_guess = isinstance(token, yaml.ScalarToken) and not guessed.isdisjoint(lines)
        if is_guess and not token.value.isascii():
            place = f"{path}, line {token.start_mark.line + 1}, is not UTF-8"
            # Western languages have few accents in a row; other alphabets have nothing else.
            if re.search(r"[^\x00-\x7f]{3}|\ufffd", token.value):
                raise SettingError(f"{place}, and its code page is unknown: save it as UTF-8.")
            notify(
                f"{place}. Read as Windows-1252 it has {token.value!r}; if that is wrong, save the "
                "file as UTF-8."
            )


class _Extent(NamedTuple):
    values: int
    depth: int


def _check_size(path: Path, text: str) -> None:
    """Measure the file from the parser's events, before anything is built or expanded."""
    anchors: dict[str | None, _Extent] = {}
    # For each open list or map: its anchor, the count at its start, and the deepest level within.
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    values = 0
    for event in yaml.parse(text, _Loader):
        place = f"{path}, line {event.start_mark.line + 1}"
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            deepest.append(len(opened))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, start), level = opened.pop(), deepest.pop()
            anchors[anchor] = _Extent(values - start, level - len(opened))
            deepest[-1] = max(deepest[-1], level)
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise SettingError(f"{place}: the alias *{event.anchor} is inside its own anchor.")
            extent = anchors.get(event.anchor, _Extent(1, 0))
            values += extent.values
            deepest[-1] = max(deepest[-1], len(opened) + extent.depth)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if deepest[-1] > MAX_DEPTH:
            raise SettingError(f"{place}: lists and maps nest at most {MAX_DEPTH} deep.")
        if values > MAX_VALUES:
            raise SettingError(
                f"{place}: a YAML file has at most {MAX_VALUES:,} keys and values, counting what "
                "each alias stands for. Use design.grid, or build the design in Python."
            )


def _unreadable(path: Path, text: str, error: yaml.YAMLError) -> SettingError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        cause = str(error).partition("\n")[0]
        return SettingError(f"{path} cannot be read: {cause}. Save it as plain text in UTF-8.")
    number = error.problem_mark.line + 1
    for position, line in enumerate(text.split("\n")[:number], 1):
        for pattern, cause in _CAUSES.items():
            if re.match(pattern, line):
                return SettingError(f"{path}, line {position}, {cause}.")
    start = error.context_mark
    within = f" ({error.context} from line {start.line + 1})" if start else ""
    return SettingError(f"{path}, line {number}, cannot be read: {error.problem}{within}.")
