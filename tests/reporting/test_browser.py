"""Reports in a real browser."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.browser

CALLERS = "--patience 2min --redial 60% --redial-time 5min --min-service-level 80% --answer-within 20s"
REPORTS = [
    ("call-center", "size call-center.toml"),
    ("cell", "size cell.toml --verify --customers 20000"),
    ("day", f"plan day.csv {CALLERS} --shrinkage 30%"),
    ("multiclass", "stability multiclass.toml"),
]


@pytest.mark.parametrize(("example", "line"), REPORTS)
def test_a_report_loads_offline_without_errors_or_overflow(browser, run, example, line):
    run(f"example {example}")
    assert run(f"{line} --report report.html").code == 0
    url = Path("report.html").resolve().as_uri()
    for width in (1200, 360):
        browser.open(url, width)
        assert browser.value(
            "document.images.length > 0 && [...document.images].every(i => i.naturalWidth > 0)"
        )
        assert browser.value(
            "[...document.querySelectorAll('html, .table')].every(e => e.scrollWidth <= e.clientWidth)"
        )
        asked = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
        assert [address for address in asked if not address.startswith("data:")] == [url]
        assert browser.seen("Log.entryAdded") + browser.seen("Runtime.exceptionThrown") == []
    assert len(browser.call("Page.printToPDF")["data"]) > 10_000


def test_no_date_breaks_across_lines(browser, run):
    run("example history --out history.csv")
    run("forecast history.csv --out week.csv")
    assert run(f"plan week.csv {CALLERS} --target-over day --shrinkage 30% --report report.html").code == 0
    lines_of_each_date = r"""(() => {
        const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), lines = [];
        while (texts.nextNode())
            for (const date of texts.currentNode.data.matchAll(/\d{4}-\d\d-\d\d/g)) {
                const range = new Range();
                range.setStart(texts.currentNode, date.index);
                range.setEnd(texts.currentNode, date.index + 10);
                lines.push(range.getClientRects().length);
            }
        return lines;
    })()"""
    for width in (1200, 700, 360):
        browser.open(Path("report.html").resolve().as_uri(), width)
        assert set(browser.value(lines_of_each_date)) == {1}
