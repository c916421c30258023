"""The commands and code in the docs run as written, in order, in an empty folder."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "reports/README.md"]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_runs_and_its_links_lead_somewhere(run, capsys, page):
    from dimension.models import catalog

    text, names, printed = page.read_text(encoding="utf-8"), {"__name__": __name__}, ""
    known = set(catalog.MODELS)
    for language, code in BLOCK.findall(text):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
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
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / link).exists(), link
