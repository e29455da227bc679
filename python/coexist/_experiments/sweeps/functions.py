# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own method: where it is, a digest of its code, and how it is loaded."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

_LIBRARIES = ("site-packages", "dist-packages")
# The digest that each module or file had when this process loaded it, and the module.
_loaded: dict[str, tuple[str, ModuleType]] = {}


@dataclass(frozen=True)
class UserFunction:
    """A function that any process can find. `source` is a module's name or an absolute path."""

    source: str
    name: str
    digest: str

    def load(self) -> Callable[..., Any]:
        """The function, from code that has this digest."""
        digest, module = _loaded.get(self.source, (None, None))
        if digest != self.digest:
            files = _files(self.source)
            if _digest(files) != self.digest:
                raise RuntimeError(
                    f"the worker's copy of {self.source} is not the one that the sweep began with"
                )
            if module is not None:
                _forget(files)
            module = _import(self.source)
            _loaded[self.source] = self.digest, module
        function = getattr(module, self.name, None)
        if not callable(function):
            raise ValueError(f"{self.source} has no function {self.name!r}")
        return function


def find_function(given: str | Callable[..., Any], folder: Path) -> UserFunction:
    """Resolve ``module:function``, ``file.py:function`` relative to `folder`, or a function."""
    source, name = given.rsplit(":", 1) if isinstance(given, str) else _address(given)
    if source.endswith(".py"):
        source = str((folder / Path(source).expanduser()).resolve())
    return UserFunction(source, name, _digest(_files(source)))


def _address(function: Callable[..., Any]) -> tuple[str, str]:
    module, name = inspect.getmodule(function), getattr(function, "__name__", "")
    file = getattr(module, "__file__", None)
    if module is None or file is None or getattr(module, name, None) is not function:
        raise ValueError("workers can only load a function from the top level of a file")
    return module.__name__ if module.__package__ else str(Path(file).resolve()), name


def _files(source: str) -> list[Path]:
    """The code that a function stands on: its package, or its file and the neighbours imported."""
    if source.endswith(".py"):
        first = Path(source)
    else:
        importlib.invalidate_caches()
        spec = importlib.util.find_spec(source)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"no module named {source!r} is on Python's path")
        first = Path(spec.origin)
        if spec.parent:
            package = first.parent
            # Stops below a namespace package, and below GNU Radio's, which holds other projects.
            while (package.parent / "__init__.py").exists() and package.parent.name != "gnuradio":
                package = package.parent
            return [first, *sorted(package.rglob("[!.]*.py"))]
    files = [first]
    # An installed module's neighbours are every other library.
    if first.parent.name in _LIBRARIES or first.parent == Path(ast.__file__).parent:
        return files
    for file in files:
        for name in sorted(set(_imports(file))):
            found = [first.parent / f"{name}.py", *sorted((first.parent / name).rglob("[!.]*.py"))]
            files += [path for path in found if path.is_file() and path not in files]
    return files


def _imports(file: Path) -> Iterator[str]:
    if file.suffix != ".py":
        return
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _digest(files: list[Path]) -> str:
    each = (hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files)
    return hashlib.sha256(b"".join(each)).hexdigest()


def _forget(files: list[Path]) -> None:
    """Make the next import read these files again: a Dask worker outlives edits to them."""
    paths = {str(file) for file in files}
    for name, module in list(sys.modules.items()):
        if name != "__main__" and getattr(module, "__dict__", {}).get("__file__") in paths:
            del sys.modules[name]


def _import(source: str) -> ModuleType:
    if not source.endswith(".py"):
        return importlib.import_module(source)
    path = Path(source)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"_coexist_method_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = source
    sys.modules[module.__name__] = module
    # Not through cached bytecode, which misses an edit made within the same second.
    exec(compile(path.read_bytes(), source, "exec", dont_inherit=True), module.__dict__)
    return module
