# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files as editors save them, and the syntax of a grid file."""

import codecs
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# UTF-32 comes first, since its little-endian mark starts as UTF-16's does.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_TAG = "tag:yaml.org,2002:"
# YAML 1.2's scalars. PyYAML's own are 1.1's, where 1e-3 is text, 010 is 8 and `no` is false.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


def decode(data: bytes, path: Path) -> str:
    """UTF-8, or what a byte-order mark declares, with every line ending as a line feed."""
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    fields: dict[Any, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name} is given twice")
        fields[name] = value
    return fields


def parse_json(text: str) -> Any:
    """JSON in which no field is given twice."""
    return json.loads(text, object_pairs_hook=_unique)


def _parse_yaml(text: str) -> Any:
    try:
        import yaml
    except ImportError as error:
        raise ImportError("a YAML grid needs PyYAML; install it, or write JSON") from error

    class Loader(yaml.SafeLoader):
        yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

        def compose_mapping_node(self, anchor: Any) -> Any:
            node = super().compose_mapping_node(anchor)
            _unique((str(key.value), None) for key, _ in node.value)
            return node

    for kind, pattern in _SCALARS.items():
        Loader.add_implicit_resolver(_TAG + kind, re.compile(f"(?:{pattern})$"), None)
    Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))
    try:
        return yaml.load(text, Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ValueError(f"line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None


def read_document(path: Path) -> Any:
    """The contents of a JSON file, or of a YAML file if its name does not end in ``.json``."""
    text = decode(path.read_bytes(), path)
    if "\0" in text:
        raise ValueError(f"{path}: not UTF-8 text; save the file as UTF-8")
    try:
        return parse_json(text) if path.suffix.lower() == ".json" else _parse_yaml(text)
    except ValueError as error:
        hint = ""
        if (at := text.find("\xa0")) >= 0:
            line = text.count("\n", 0, at) + 1
            hint = f"; line {line} holds a no-break space, which does not count as a space"
        raise ValueError(f"{path}: {error}{hint}") from None
