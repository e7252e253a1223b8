"""A fingerprint of all the source that a module's jitted code can depend on.

Jitted code freezes whatever it reads: functions, constants and the fields of NamedTuples. Each of
them reaches a module through an import, so the fingerprint follows the imports.
"""

import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

# Parsing every file in full would add a tenth of a second to `import skbnp`.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:.*\\\r?\n)*.*)", re.M)
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class _Source(NamedTuple):
    spec: Any  # of the module as it was loaded when the file was read
    digest: bytes
    imports: frozenset[str]


_sources: dict[Path, _Source] = {}


def fingerprint(name: str, path: Path) -> str:
    """A digest of the module's file, and of those that it imports, however indirectly.

    It covers skbnp, the module's own package and the user's own files, but no other library.
    """
    own = name.partition(".")[0]
    found = {name: _read(name, path)}
    waiting = list(found[name].imports)
    while waiting:
        imported = waiting.pop()
        if imported not in found and (file := _locate(imported, own)) is not None:
            found[imported] = _read(imported, file)
            waiting.extend(found[imported].imports)
    digests = sorted(source.digest for source in found.values())
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def _read(name: str, path: Path) -> _Source:
    """Read once for each loading of a module: an edit counts only when Python has seen it too."""
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if spec is None or path not in _sources or _sources[path].spec is not spec:
        content = path.read_bytes()
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        imports = _imported_names(content.decode(errors="replace"), package)
        _sources[path] = _Source(spec, hashlib.sha256(content).digest(), frozenset(imports))
    return _sources[path]


def _imported_names(text: str, package: str) -> Iterator[str]:
    """Every dotted name that the text imports, whether or not it is a module."""
    for origin, listed in _IMPORT.findall(re.sub("#.*", "", text)):
        names = re.findall(r"[\w.]+", listed)
        if origin.startswith("."):
            try:
                origin = importlib.util.resolve_name(origin, package)
            except ImportError:
                continue
        yield from [origin, *(f"{origin}.{name}" for name in names)] if origin else names


@functools.cache
def _locate(name: str, own: str) -> Path | None:
    """The file of a module that the fingerprint covers, found without importing anything."""
    top, *parts = name.split(".")
    if not top.isidentifier() or top in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations is None:
        files = [Path(spec.origin)] if spec.origin and not parts else []
    else:
        places = [Path(folder, *parts) for folder in spec.submodule_search_locations]
        files = [file for place in places for file in (place / "__init__.py", Path(f"{place}.py"))]
    for file in files:
        covered = top in (own, "skbnp") or _LIBRARY_FOLDERS.isdisjoint(file.parts)
        if covered and file.suffix == ".py" and file.is_file():
            return file
    return None
