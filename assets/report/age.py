"""Marks a report as older than the data. Writing it anew would cost each build several seconds."""

import re
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from assets.files import scratch_path

OLD_NOTICE = "This report is out of date: the data has changed since it was written. Run vixhouse report."
_BANNER = f'\n<p class="banner" role="alert">{OLD_NOTICE}</p>'.encode()
_BODY = re.compile(rb"<body[^>]*>")
_HEAD_BYTES = 4096


def site_lock(folder: Path) -> FileLock:
    return FileLock(folder / ".lock")


def our_pages(folder: Path) -> dict[Path, bytes]:
    """The pages that we wrote, with their first bytes. A copy under another name is the user's."""
    heads = {}
    for page in filter(Path.is_file, folder.glob("*.html")):
        with page.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        if (
            f'<meta name="generator" content="vixhouse"><meta name="page" content="{page.stem}">'.encode()
            in head
        ):
            heads[page] = head
    return heads


def mark_as_old(folder: Path) -> None:
    """Puts a banner on each page that lacks it. A report that cannot be changed never stops a publish."""
    if not folder.is_dir():
        return
    with suppress(OSError), site_lock(folder):
        for page, head in our_pages(folder).items():
            if _BANNER not in head:
                with scratch_path(folder) as draft:
                    draft.write_bytes(_BODY.sub(lambda body: body[0] + _BANNER, page.read_bytes(), count=1))
                    draft.replace(page)
