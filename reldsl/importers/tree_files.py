"""Tells the format of a fault-tree file, and converts files to a script."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

from reldsl import limits
from reldsl.decoding import decode
from reldsl.diagnostics import ReldslError, Source, error
from reldsl.garbage_collection import collector_paused
from reldsl.importers.script_writer import Converted
from reldsl.syntax.scanner import source_of

Format = Literal["Open-PSA", "Galileo"]

_SUFFIXES: dict[str, Format] = {".xml": "Open-PSA", ".opsa": "Open-PSA", ".dft": "Galileo"}
# No script starts with `<`, or has a statement that starts with `toplevel`.
_XML_START = re.compile(r"\s*<[?!\w]")
_TOPLEVEL = re.compile(r'(?im)^[ \t]*toplevel[ \t]+("[^"\n]*"|[^\s;]+)[ \t]*;')
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)["']""")


@dataclass(frozen=True)
class ModelFile:
    """The text of a file, and its format. A script has no format."""

    text: str
    name: str
    format: Format | None
    raw: bytes = field(default=b"", repr=False)

    @classmethod
    def of(cls, raw: bytes, name: str) -> ModelFile:
        """Decode a file. Its content tells the format, or else its name."""
        text = _decoded(raw)
        if _XML_START.match(text):
            return cls(text, name, "Open-PSA", raw)
        if _TOPLEVEL.search(text):
            return cls(text, name, "Galileo", raw)
        return cls(text, name, format_by_name(name), raw)


def format_by_name(name: str) -> Format | None:
    """The format that a file's suffix stands for."""
    return _SUFFIXES.get("." + name.rpartition(".")[2].lower()) if "." in name else None


def _decoded(raw: bytes) -> str:
    if declared := _DECLARED_ENCODING.match(raw):
        # Editors save in another encoding and leave the declaration, so it is only a fallback.
        for encoding in ("utf-8", declared[1].decode()):
            if not encoding.lower().startswith(("utf-16", "utf-32")):
                with suppress(ReldslError):
                    return decode(raw, encoding)
    return decode(raw)


@collector_paused()
def convert(files: Sequence[ModelFile], uncertain: bool = False) -> Converted:
    """The script for one Galileo file, or for the Open-PSA files that make up one model.

    With `uncertain`, Open-PSA's deviates become `uncertain` values and not their means.
    """
    for file in files:
        if file.format is None:
            message = f"`{file.name}` is neither an Open-PSA file nor a Galileo file"
            hint = "the first has `<opsa-mef>` as its root, and the second a line `toplevel NAME;`"
            raise error("unknown-format", message, hint)
        if file.format == "Galileo" and len(files) > 1:
            message = f"`{file.name}` is a Galileo file, which is a whole model"
            raise error("unknown-format", message, "give it alone; only Open-PSA files are joined")
    size = sum(len(file.text) for file in files)
    limits.enforce(size, limits.SOURCE_CHARACTERS, "characters of fault tree", "split the model")
    sources = [_source(file) for file in files]
    if files[0].format == "Galileo":
        from reldsl.importers.galileo import galileo_script

        return galileo_script(sources[0])
    from reldsl.importers.open_psa import open_psa_script

    return open_psa_script(sources, uncertain)


def script_of(files: Sequence[ModelFile], uncertain: bool = False) -> Converted:
    """The script to run for the files: one script as it is, or fault-tree files converted."""
    if len(files) == 1 and files[0].format is None:
        return Converted(files[0].text, files[0].name, ())
    originals = tuple((file.name, file.raw) for file in files)
    return replace(convert(files, uncertain), originals=originals)


def _source(file: ModelFile) -> Source:
    # As for an included file, a JSON report must say which file a line is in.
    return replace(source_of(file.text, file.name), is_included=True)
