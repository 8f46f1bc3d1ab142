"""Bring the reference and the JSON Schema up to date with the source.

python -m tools.manual.reference
"""

from pathlib import Path

from . import tables
from .schema import json_schema

ROOT = Path(__file__).resolve().parents[2]
MARK = "<!-- All below is written by: python -m tools.manual.reference -->"

_PAGES = {
    "commands": tables.commands,
    "configuration": tables.config_keys,
    "messages": tables.message_fields,
    "presets": tables.preset_notes,
}


def generated() -> dict[Path, str]:
    """What each file should hold. A page keeps its own text above the mark."""
    files = {ROOT / "configs" / "lab.schema.json": json_schema()}
    for name, parts in _PAGES.items():
        path = ROOT / "docs" / "reference" / f"{name}.md"
        own = path.read_text(encoding="utf-8").partition(MARK)[0].rstrip()
        files[path] = "\n\n".join([own, MARK, *parts()]) + "\n"
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
