"""A study file as people type it: its values under canonical keys, and the line of each key."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pyorch.errors import PyorchError
from pyorch.files import PathLike, read_user_text
from pyorch.model.validation import Checked, SettingError, suggestion

_VERSION = 1

_ALIASES = {
    "φ": "phi", "ϕ": "phi", "κ": "kappa", "peclet": "pe", "péclet": "pe", "f_a": "propulsion",
    "walltime": "wall_time", "point": "points", "overrides": "override",
    "observable": "observables",
}  # fmt: skip
_HEADER = re.compile(r"\s*(\[\[?)\s*([^\[\]=,#]+?)\s*\]\]?\s*(#.*)?")
_KEY = re.compile(r"""(?:^|[{,])\s*["']?([\w-]+)["']?\s*=""")
_BARE_KEY = re.compile(r"(?m)^([ \t]*)([^\W\d]\w*)(?=[ \t]*=)")
_TIGHT_COMMA = re.compile(r"\d,\d")
_COMMA_HINT = " Write decimals with a point, as in 0.25, and lists in brackets, as in [0.1, 0.2]."
# What Python and other formats allow, and TOML does not.
_SYNTAX_ADVICE = {
    r"(?i)[=\[,]\s*(true|false|yes|no|on|off)\b": "Write true or false, in lower case.",
    r"(?i)[=\[,]\s*(none|null)\b": "For no value, leave the key out.",
    r"=\s*\(": "Write lists in square brackets.",
    r"^\s*\w+\s*:": "Write key = value.",
    r"\b(range|arange|linspace|logspace|geomspace)\(": (
        "List the values in square brackets, or give the study as a dictionary in Python."
    ),
}

# The name of a section, and which one of several with that name.
Section = tuple[str, int]
TOP: Section = ("", 0)

Options = TypeVar("Options", bound=Checked)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def canonical(key: str) -> str:
    name = key.strip().lower().replace("-", "_").replace(" ", "_")
    return _ALIASES.get(name, name)


def _syntax_advice(line: str) -> str:
    for pattern, advice in _SYNTAX_ADVICE.items():
        if re.search(pattern, line):
            return advice
    return 'Text needs straight "quotes".'


class StudyFile:
    def __init__(
        self, source: PathLike | Mapping[str, Any], homes: Mapping[str, str] | None = None
    ) -> None:
        """`homes` says where a key belongs, for when it is found elsewhere."""
        self._homes = homes or {}
        self.name, self.text = "The study", ""
        if not isinstance(source, Mapping):
            self.name, self.text = str(source), read_user_text(source, max_bytes=2_000_000)
            source = self._parse()
        self.values: dict[str, Any] = self._with_canonical_keys(source)
        if (version := self.values.get("version", _VERSION)) != _VERSION:
            is_newer = isinstance(version, int) and version > _VERSION
            remedy = "Upgrade active-ellipsoids" if is_newer else f"Write version = {_VERSION}"
            raise self.error(f"This pyorch reads files of version {_VERSION}. {remedy}.", "version")

    def listed(self, key: str) -> list[Any]:
        return as_list(self.values.get(key, []))

    def require_known(self, table: Any, known: tuple[str, ...], section: Section) -> None:
        if not isinstance(table, dict):
            raise self.error(f"{section[0]} must be a section of keys and values.", section[0])
        for key in table:
            if key not in known:
                home = self._homes.get(key)
                advice = f"It belongs {home}." if home else suggestion(key, known)
                raise self.error(f"There is no key {key!r} here. {advice}", key, section)

    def checked(self, kind: type[Options], table: Any, section: Section) -> Options:
        self.require_known(table, tuple(kind.model_fields), section)
        try:
            return kind(**table)
        except SettingError as error:
            raise self.error(str(error), error.setting, section) from None

    def error(self, message: str, key: str = "", *sections: Section) -> PyorchError:
        """An error that names the key's line in the first of `sections` that has the key."""
        lines = self._key_lines()
        found = (lines[section, key] for section in (*sections, TOP) if (section, key) in lines)
        # A key inside an inline table or a subsection is known only by its name.
        anywhere = (number for (_, name), number in lines.items() if name == key)
        return self._error_at(next(found, None) or next(anywhere, None), message)

    def _error_at(self, number: int | None, message: str) -> PyorchError:
        if number is None:
            return PyorchError(f"{self.name}: {message}")
        line = self.text.split("\n")[number - 1].strip()
        hint = (
            _COMMA_HINT if _TIGHT_COMMA.search(line) or re.search(r"(?<![\w.])\.\d", line) else ""
        )
        return PyorchError(f"{self.name}, line {number} ({line[:80]}): {message}{hint}")

    def _parse(self) -> dict[str, Any]:
        # TOML wants quotes around Φ and κ, and no non-breaking spaces.
        text = _BARE_KEY.sub(
            lambda key: key[0] if key[2].isascii() else f'{key[1]}"{key[2]}"',
            self.text.replace("\N{NO-BREAK SPACE}", " "),
        )
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at line (\d+).*", str(error))
            problem = str(error).replace(place[0], "") if place else str(error)[:200]
            number = int(place[1]) if place else None
            advice = _syntax_advice(text.split("\n")[number - 1] if number else "")
            raise self._error_at(number, f"This is not valid TOML: {problem}. {advice}") from None
        self._refuse_decimal_commas()
        return values

    def _refuse_decimal_commas(self) -> None:
        """[2,5, 7,5] is valid TOML, but was meant as two numbers."""
        for match in re.finditer(r"(?m)^[^#\n\"']*=\s*(\[[\d\s,]*\])", self.text):
            if _TIGHT_COMMA.search(match[1]) and re.search(r",\s+\d", match[1]):
                number = self.text.count("\n", 0, match.start(1)) + 1
                raise self._error_at(number, "Some of these commas look like decimal commas.")

    def _with_canonical_keys(self, value: Any) -> Any:
        if hasattr(value, "tolist") and not isinstance(value, type):  # numpy, from Python
            return value.tolist()
        if isinstance(value, list | tuple | range):
            return [self._with_canonical_keys(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        table: dict[str, Any] = {}
        for key, item in value.items():
            if (name := canonical(str(key))) in table:
                raise self.error(f"{name} is given twice. Keep one.", name)
            table[name] = self._with_canonical_keys(item)
        return table

    def _key_lines(self) -> dict[tuple[Section, str], int]:
        lines: dict[tuple[Section, str], int] = {}
        section = TOP
        seen: list[str] = []
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.fullmatch(line):
                name = canonical(header[2])
                section = (name, seen.count(name))
                seen.append(name)
                lines.setdefault((TOP, name), number)
            elif not line.lstrip().startswith("#"):
                for key in _KEY.findall(line):
                    lines.setdefault((section, canonical(key)), number)
        return lines
