"""The commands and code in the docs run as written, in order, in an empty folder."""

import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "reports/README.md"]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@cache
def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings}


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / (path or page.name)).resolve(), anchor) for path, anchor in found]


@every_page
def test_a_page_runs(run, capsys, page):
    from dimension.models import catalog

    text, names, printed = page.read_text(encoding="utf-8"), {"__name__": __name__}, ""
    known = set(catalog.MODELS)
    for language, file, code in BLOCK.findall(text):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "csv":
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in re.findall(r"^dimension (.*)", code.replace("\\\n", ""), re.MULTILINE):
                result = run(line.partition("  #")[0])
                assert result.code == 0, f"{line}: {result.err}"
                printed = result.out
        elif language == "output":
            assert all(line.strip() in printed for line in code.splitlines()), printed
    for name in set(catalog.MODELS) - known:
        del catalog.MODELS[name]


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert {page.resolve() for page in others} <= {target for target, _ in links(readme)}
