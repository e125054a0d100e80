"""Where pages are read from, and written to."""

import os
from contextlib import suppress
from pathlib import Path

import msgspec

from ...spec.diagnostics import CapError, error
from ..results import checksummed_files, folders
from . import archive
from .page import render
from .views import PAGE_FILE, Link, Links, Page, Text, decode_page

# Each page holds its own copy of the script that draws charts.
_MOST_LINKED = 50


def read_page(source: Path) -> Page:
    """The page of a result folder, a study folder or a plan workbook."""
    if archive.is_workbook(source) and os.path.isfile(source):
        page = archive.read_page(source)
        changed = [] if checksummed_files.is_unedited(source.resolve()) else [source.name]
    else:
        folders.recover(source)
        if not os.path.isfile(source / PAGE_FILE):
            message = (
                f"`{source}` has no {PAGE_FILE}"
                if os.path.isdir(source)
                else f"there is no folder `{source}`"
            )
            raise error(message, cure="name a folder or a workbook that `cap solve`, `sweep` or `roll` wrote")
        page = decode_page((source / PAGE_FILE).read_bytes(), source / PAGE_FILE)
        changed = folders.edited(source)
    if not changed:
        return page
    lines = [f"Edited since it was saved: {', '.join(changed)}.", "This page does not show those edits."]
    return msgspec.structs.replace(page, views=[Text("Edited files", lines, "warning"), *page.views])


def default_target(source: Path) -> Path:
    """A page in this place is removed when a new result is saved."""
    return source / folders.REPORT if source.is_dir() else source.with_suffix(".html")


def with_linked_pages(page: Page, source: Path, target: Path) -> Page:
    """Write the page of each plan that it links to. A plan that has gone keeps its name, without a link."""
    shown = list(page.views)
    for at, view in ((at, each) for at, each in enumerate(shown) if isinstance(each, Links)):
        links = [Link(each.label, "") for each in view.links]
        for number, link in enumerate(view.links[:_MOST_LINKED]):
            plan = Path(os.path.normpath(source.resolve() / link.path))
            with suppress(CapError, ValueError):
                write_html(read_page(plan), own := default_target(plan))
                links[number] = Link(
                    link.label, Path(os.path.relpath(own, target.resolve().parent)).as_posix()
                )
        shown[at] = msgspec.structs.replace(view, links=links)
    return msgspec.structs.replace(page, views=shown)


def write_html(page: Page, path: str | os.PathLike[str]) -> None:
    """Replaces nothing but a page that cap wrote."""
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise error(f"`{target}` is no name for a page", cure="give a file name that ends in .html")
    checksummed_files.write(target, render(page).encode(errors="replace"))
