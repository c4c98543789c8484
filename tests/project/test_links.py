"""Every relative link in the Markdown files leads to a file, and to a heading in it."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("[!.]*/**/*.md")])


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: a heading that comes again gets -1, -2 and so on."""
    found, seen, blocks = set(), Counter(), tokens(page)
    for opening, heading in pairwise(blocks):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            name = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            found.add(f"{name}-{seen[name]}" if seen[name] else name)
            seen[name] += 1
    return found


def broken_links(page):
    broken = []
    for part in (part for block in tokens(page) for part in block.children or ()):
        link = part.attrs.get("href") or part.attrs.get("src")
        if not link or (address := urlsplit(link)).scheme:
            continue
        target = page.parent / unquote(address.path) if address.path else page
        anchor = unquote(address.fragment)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_of_a_page_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_picture_or_heading_is_found(tmp_path):
    (tmp_path / "other.md").write_text("# `sas`: why?\n\n```sh\n# a comment\n```\n")
    (tmp_path / "page.md").write_text(
        "# Top\n\n[a](other.md#sas-why) [b](#top) `[c](code.md)` [d](https://example.org/x)\n"
        "[e](gone.md) ![f](gone.png) [g](other.md#a-comment)\n\n| h |\n|---|\n| [i](#bottom) |\n"
    )
    expected = ["gone.md", "gone.png", "other.md#a-comment", "#bottom"]
    assert broken_links(tmp_path / "page.md") == expected
