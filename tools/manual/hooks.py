"""MkDocs hooks that put files from outside docs/ into the site, so that one link serves the site and the files."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_ROOT = Path(__file__).resolve().parents[2]
_OUTSIDE = ("CONTRIBUTING.md", "configs/**/*.*", "examples/**/*.*")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add them as if they were in docs/."""
    for path in (path for pattern in _OUTSIDE for path in _ROOT.glob(pattern) if path.suffix != ".pyc"):
        files.append(File.generated(config, path.relative_to(_ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """So a link needs no step out of docs/, and none into it."""
    if page.file.src_uri == "CONTRIBUTING.md":
        return markdown.replace("](docs/", "](")
    return re.sub(r"\]\(((?:\.\./)*)\.\./(?=CONTRIBUTING|configs/|examples/)", r"](\1", markdown)
