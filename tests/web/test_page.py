"""The page from end to end, in Chromium. Buttons and links are used by keyboard."""

import zipfile

import pandas as pd
import pytest
from served import Served

import dimension
from dimension.examples import content

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
EXPORT = f"When\tVolumen A\t{MARKUP}\n" + "".join(f"{8 + k}:00\t{100 + k}\t4:00\n" for k in range(9))


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("page") / "workspace") as started:
        yield started


@pytest.fixture
def page(browser, served):
    browser.open(served.address)
    browser.open(f"{served.base}/runs")
    browser.value("localStorage.clear()")
    yield browser
    assert browser.seen("Log.entryAdded") + browser.seen("Runtime.exceptionThrown") == []


def fits_a_phone(page):
    page.call("Emulation.setDeviceMetricsOverride", width=360, height=700, deviceScaleFactor=1, mobile=False)
    unlabeled = "e => e.checkVisibility() && !e.labels.length && !e.ariaLabel"
    assert (
        page.value(f"[...document.querySelectorAll('input, select, textarea')].filter({unlabeled}).length")
        == 0
    )
    return page.value("document.documentElement.scrollWidth <= innerWidth")


def download(page, link, folder):
    page.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder), eventsEnabled=True)
    page.activate(link)
    while "completed" not in [event["state"] for event in page.seen("Browser.downloadProgress")]:
        page.receive()
    page.events = [event for event in page.events if event.get("method") != "Browser.downloadProgress"]


def test_the_calculator_follows_the_typing_and_keeps_it(page, served):
    page.open(served.base)
    page.text("#live .decision", "You need 42 agents")
    chart = page.on("#live img", ".src")
    page.type("[name=calls]", "360")
    page.choose("#unknown", "max_occupancy")
    page.text("#live .decision", "With 50 agents")
    page.choose("#unknown", "servers")
    page.text("#live .decision", "You need 50 agents to keep service level at least 80% within 20 s;")
    assert page.on("#live img", ".src") != chart and page.wait(
        "document.querySelector('#live img').naturalWidth"
    )
    page.choose("#unknown", "calls")
    page.text("#live .decision", "50 agents can take up to")
    page.type("[name=redial]", "160")
    page.text("[data-field=redial] .fault", "“Callers who redial” is '160%'")
    assert (
        page.on("[name=calls]", ".value") == "" and page.on("#live .answer", ".className") == "answer faded"
    )
    page.open(served.base, 360)
    assert page.on("[name=redial]", ".value") == "160" and fits_a_phone(page)
    page.activate("[type=reset]")
    page.text("#in-short", "You need 42 agents")


def test_a_history_leads_to_a_downloaded_plan_with_shifts(page, served, tmp_path):
    (history := tmp_path / "my export.csv").write_text(content("history"))
    page.open(f"{served.base}/plan")
    page.upload("#data-table", history)
    page.text(".summary", "2,356 rows")
    page.type("#forecast-days", "2")
    page.activate("[data-step=shifts] .start")
    page.text("[data-step=shifts] .answer", "The cheapest cover costs")
    download(page, "#download a", tmp_path)
    forecast = dimension.forecast(history, days=2, redial=0.2).rows
    habits = {"patience": "3min", "redial": 0.2, "redial_time": "10min"}
    plan = dimension.plan(forecast, **habits, min_service_level=0.8, answer_within="20s")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None, engine="calamine")
    assert f"You need {plan.decision.server_hours:g} agent-hours" in sheets["Summary"].to_string()
    assert "Shifts" in sheets and fits_a_phone(page)
    page.open(f"{served.base}/plan")
    page.text("#download", "Both include the shifts")
    page.type("#habits-redial", "50")
    page.text("[data-step=forecast] .outdated")
    assert page.on("#download", ".hidden")


def run_again(page, step):
    """Open a step's run to change it, run it as it stands, and return the command lines of both."""
    page.activate(f"[data-step={step}] .actions a")
    first = page.text("#command-line")
    page.activate("a[href^='/plan?from']")
    page.text(".summary")
    page.activate(f"[data-step={step}] .start")
    page.activate(f"[data-step={step}] .actions a")
    return first, page.text("#command-line")


def test_a_year_is_forecast_with_events_growth_and_own_months(page, served):
    page.open(f"{served.base}/plan")
    page.activate("[data-example=year]")
    page.type("#forecast-growth", "5")
    page.type("[name='months.text']", "month,calls\n2027-01,52000")
    assert "Mailing" in page.on("[name='events.text']", ".value")
    assert page.on("#staff-open", ".value") == "Mon-Sat 08:00-20:00"
    page.activate("[data-step=forecast] .start")
    answer = page.text("[data-step=forecast] .answer", "from 2027-01-01 to 2027-12-31")
    assert all(words in answer for words in ("What moved the forecast", "Mailing", "52,000"))
    assert "--" not in answer and fits_a_phone(page)
    assert page.on("#download-forecast a", ".href").endswith("/forecast.xlsx")
    first, again = run_again(page, "forecast")
    assert first == again and all(f"--{name} " in first for name in ("days", "events", "growth", "months"))
    page.open(f"{served.base}/plan")
    page.activate("[data-example=history]")
    page.text(".summary", "2,356 rows")
    left = [page.on(f"[name={name}]", ".value") for name in ("events", "holidays", "days", "growth")]
    assert left == ["", "", "7", "5"], "only what the example filled in goes with it"


def test_monthly_totals_lead_to_a_headcount(page, served):
    page.open(f"{served.base}/plan")
    page.type("#data textarea", content("months").replace("2027", "2025"))
    page.text("#forecast-horizon", "The next month")
    assert page.on("#forecast-days", ".value") == "31" and page.on("option[value=today]", ".disabled")
    page.choose("#forecast-horizon", "year")
    assert page.on("#forecast-days", ".value") == "365"
    page.type("#forecast-days", "59")
    assert page.on("#forecast-horizon", ".value") == "days"
    page.type("#habits-handle_time", "240")
    page.activate("[data-step=staff] .start")
    assert "Feb 2026" in page.text("[data-step=staff] .answer", "full-time equivalents")


def test_a_file_that_stops_in_the_morning_leads_to_todays_projection(page, served, tmp_path):
    (export := tmp_path / "export.csv").write_text(content("today"))
    page.open(f"{served.base}/plan")
    page.upload("#data-table", export)
    page.activate("[data-step=today] .start")
    page.text("#today-agents-fault", "Fill in")
    withheld = ["#shifts", "#staff-open", "#forecast-days", "[data-step=staff]"]
    assert not any(page.on(own, ".checkVisibility()") for own in withheld)
    page.type("#today-agents", "19")
    page.type("#today-waiting", "5")
    page.press("Enter")
    assert "842 calls so far, from the table" in page.text("[data-step=today] .answer", "Today is heading")
    assert not page.on("#download", ".hidden") and fits_a_phone(page)
    page.choose("#forecast-horizon", "next")
    assert page.on("#download", ".hidden") and page.on("#shifts", ".checkVisibility()")
    page.choose("#forecast-horizon", "today")
    first, again = run_again(page, "today")
    assert first == again and "--so-far export.csv --waiting 5" in first


def test_pasted_cells_are_corrected_in_place_and_a_log_fills_in_the_habits(page, served, tmp_path):
    page.open(f"{served.base}/plan")
    page.type("#data textarea", EXPORT.replace("107", "many"))
    page.text(".columns", MARKUP)
    page.choose("[data-column='Volumen A']", "calls")
    page.text(".at-fault", "many")
    page.type("#data textarea", EXPORT)
    page.text(".summary", "936 calls")
    page.activate("[data-step=staff] .start")
    page.text("#habits-handle_time-fault", "Fill in “Handle time”")
    assert page.value("document.activeElement.name") == "handle_time"
    (log := tmp_path / "log.csv").write_text(content("call-log"))
    page.activate("details:has(#log) > summary")
    page.upload("#log-log", log)
    page.text("#habits-source", "Filled in from log.csv")
    assert page.on("#habits-handle_time", ".value") == "241"
    page.type("#staff-what_if", f"{MARKUP.replace('=', ' ')}: calls=+10%")
    page.type("#staff-wage", "25")
    page.press("Enter")
    page.text("[data-step=staff] .answer table", "<img src x")
    page.activate("[data-example=counters]")
    page.activate("[data-step=upgrades] .start")
    page.text("[data-step=upgrades] .answer", "Upgrade now")
    assert fits_a_phone(page)


def test_any_scenario_is_searched_and_long_work_is_cancelled(page, served):
    page.open(f"{served.base}/scenario")
    text = page.wait("document.getElementById('scenario-scenario').value")
    page.choose("#command", "optimize")
    page.type("#scenario-scenario", text.replace('"20%"', '"160%"'))
    page.type("#any-optimize-over", "servers=42..46\nwaiting_places=9..11")
    page.activate("[data-step=any-optimize] .start")
    page.text("#scenario-scenario-fault", "Line 8:")
    page.type("#scenario-scenario", text)
    page.activate("[data-step=any-optimize] .start")
    page.text("[data-step=any-optimize] .decision", "Set agents to 45 and waiting places to 9")
    assert fits_a_phone(page)
    page.choose("#command", "simulate")
    page.type("#scenario-scenario", f"servers = 43\n{text}")
    page.type("#any-simulate-customers", "2000000000")
    page.press("Enter")
    page.text("[data-step=any-simulate] .working", " of ")
    page.open(f"{served.base}/scenario")
    page.activate("[data-step=any-simulate] .working button")
    page.wait("document.activeElement.textContent == 'Run simulate' && !document.activeElement.ariaDisabled")


def test_runs_are_named_copied_changed_compared_and_deleted(page, served):
    page.open(f"{served.base}/cell")
    page.activate(".start")
    page.activate(".kept a")
    page.text("#command-line", "dimension size scenario.toml")
    page.type("#name", MARKUP)
    page.press("Enter")
    page.text("h1", MARKUP)
    page.activate("[data-action=copy]")
    page.text("h1", "(copy)")
    assert fits_a_phone(page)
    page.activate("a[href^='/cell?from']")
    page.text("#live .decision", "52 channels")
    page.type("[name=erlangs]", "50")
    page.activate(".start")
    page.text(".kept", "Kept")
    page.open(f"{served.base}/runs")
    assert fits_a_phone(page)
    page.value("[...document.querySelectorAll('[name=run]')].slice(0, 2).forEach(box => box.click())")
    page.activate("#compare")
    assert "Traffic\t50\t40" in page.text(".compared", MARKUP) and fits_a_phone(page)
    page.open(f"{served.base}/runs")
    count = page.value("window.confirm = () => true, document.querySelectorAll('.runs li').length")
    page.activate("[data-action=delete]")
    page.wait(f"document.querySelectorAll('.runs li').length == {count - 1}")


def test_a_report_is_reviewed_against_its_plan(page, served, tmp_path):
    (forecast := tmp_path / "expected.csv").write_text(content("expected"))
    plan = dimension.plan(forecast, patience="3min", min_service_level=0.8, answer_within="20s")
    plan.save(tmp_path / "plan.json")
    page.open(f"{served.base}/plan")
    page.activate("[data-example=report]")
    page.text("#habits-source", "Filled in from report.csv")
    page.upload("#review-plan", tmp_path / "plan.json")
    page.activate("[data-step=review] .start")
    assert "less available than planned" in page.text("[data-step=review] .answer", "against a plan of 83")
    assert fits_a_phone(page)


def cell(row, column):
    return f".grid tbody tr:nth-child({row}) td:nth-of-type({column})"


def change(page, place, shift, headline):
    """Change a cell, which must keep the focus and its place on the screen."""
    page.wait("!document.querySelector('[data-step=roster] .start').ariaDisabled")
    page.on(place, ".scrollIntoView({block: 'center'})")
    top = page.on(place, ".getBoundingClientRect().top")
    page.on(place, ".click()")
    page.text("#cell-title")
    page.choose("#cell-Shift", shift)
    page.press("Enter")
    page.text("[data-step=roster] .decision", headline)
    page.wait(f"Math.abs(document.activeElement.getBoundingClientRect().top - {top}) < 2", 5)
    assert page.on(place, " === document.activeElement")


def test_a_roster_is_changed_in_a_cell_scored_again_and_repaired(page, served, tmp_path):
    page.open(f"{served.base}/plan")
    hours = "".join(f"2027-03-0{day} {hour}:00,1\n" for day in (1, 2) for hour in range(10, 14))
    page.type("#data textarea", "start,required\n" + hours)
    page.type("[name='shifts.text']", "shift,start,end,cost\nday,10:00,14:00,4")
    page.type("[name='people.text']", f"name,days,max_hours\n{MARKUP},Mon,4\n=1+1,Tue,4\nCy,Wed,4")
    page.activate("[data-step=roster] .start")
    page.text("[data-step=roster] .decision", "This roster of 2 people covers the need.")
    assert page.on(cell(2, 2), ".innerText") == "10:00-14:00 day"
    change(page, cell(2, 2), "away", "breaks no rule and is 4 hours short")
    change(page, cell(1, 2), "day", "breaks 2 rules and covers the need")
    assert f"{MARKUP} works 8 hours" in page.text("[data-step=roster] .answer", "Rules broken")
    assert page.on(cell(1, 2), ".className") == "broken" and fits_a_phone(page)
    page.activate("[data-as-is='']")
    # The only person who may work on Tuesday is still away.
    page.text("[data-step=roster] .decision", "with 1 change, it is 4 hours short")
    download(page, "[data-step=roster] a[href$='.xlsx']", tmp_path)
    wall = pd.read_excel(tmp_path / "roster.xlsx", header=2, engine="calamine").fillna("")
    assert wall.to_numpy().tolist()[:2] == [[MARKUP, "10:00-14:00 day", "", 4], ["=1+1", "", "away", 0]]
    download(page, "[data-step=roster] a[href$='.zip']", tmp_path)
    with zipfile.ZipFile(tmp_path / "calendars.zip") as calendars:
        assert len(calendars.namelist()) == 3 and b"STATUS:CANCELLED" in calendars.read("1_1.ics")
    page.type("#roster-sick", "Cy: 2027-03-01")
    page.activate("[data-step=roster] .start")
    page.text("#roster-sick-fault", "empty it, or press “Repair”")


def test_the_people_needed_by_month_lead_to_a_class_and_a_budget(page, served):
    page.open(f"{served.base}/plan")
    page.type("#data textarea", "month,fte\n2027-01,10\n2027-02,10\n2027-03,13")
    terms = {"heads": "10", "ramp": "0%", "class_size": "4..9", "monthly_cost": "1000", "hire_cost": "50"}
    for name, text in terms.items():
        page.type(f"#hire-{name}", text)
    page.press("Enter")
    # The smallest class must start a month early, so 10 + 14 + 14 months are paid.
    answer = page.text("[data-step=hire] .answer", "38,200")
    assert all(words in answer for words in ("2027-02-01", "When to recruit", "against the need", "Budget"))
    assert "--" not in answer and fits_a_phone(page)
    page.activate("[data-example=history]")
    page.text(".summary", "2,356 rows")
    page.activate("[data-step=hire] .start")
    page.text("[data-step=hire] .fault", "set “How far ahead” to a month or more")
