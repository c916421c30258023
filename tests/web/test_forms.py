"""The forms, and the calculator's answers and refusals."""

import re

import pytest

import dimension
from dimension.commands.options import COMMANDS
from dimension.examples import content
from dimension.web.forms import ANY, arrangement, forms
from dimension.web.invocation import with_unit
from dimension.web.messages import in_labels

CENTER = {
    "calls": "300/30min",
    "aht": "4min",
    "patience": "2min",
    "redial": 0.2,
    "redial_time": "10min",
    "answer_within": "20s",
}
CALL_CENTER = content("call-center")


def test_every_field_has_help_without_flags_and_every_word_is_used():
    fields = [field for form in forms().values() for field in form.fields.values()]
    assert [field.name for field in fields if not field.help or "--" in field.help + field.label] == []
    assert arrangement()["words"].keys() <= {field.name for field in fields}


@pytest.mark.parametrize("command", COMMANDS)
def test_any_scenario_offers_every_option_but_those_that_reach_outside(command):
    withheld = {"scenario", "workers", "scheduler", "study", "storage"}
    assert forms()[ANY + command].fields.keys() == COMMANDS[command].keys() - withheld


@pytest.mark.parametrize("command", COMMANDS)
def test_any_scenario_sets_no_option_by_itself(command):
    fields = forms()[ANY + command].fields.values()
    assert [field.name for field in fields if field.example or next(iter(field.choices), "")] == []


def test_the_calculator_opens_with_the_answer_of_size_beside_erlang(desk):
    outcome = desk.do("calculate", "call-center", call_center={"unknown": "servers", "servers": "7"})
    assert outcome["found"] == str(dimension.size(**CENTER, min_service_level=0.8).decision.servers) == "42"
    assert "Erlang A" in outcome["html"] and "Really gives" in outcome["html"]
    assert outcome["html"].count("<img") == 1 and " style=" not in outcome["html"]


@pytest.mark.parametrize("unknown", ["calls", "min_service_level", "handle_time", "answer_within", "max_asa"])
def test_a_value_that_was_found_needs_the_same_agents_as_an_input(desk, unknown):
    found = desk.do("calculate", "call-center", call_center={"unknown": unknown, "servers": "45"})["found"]
    again = desk.do("calculate", "call-center", call_center={"unknown": "servers", unknown: found})
    assert again["found"] == "45"


@pytest.mark.parametrize(
    ("unknown", "said"),
    [("max_asa", "Average speed of answer: 6.2 s."), ("answer_within", "80% is 16.54 s.")],
)
def test_the_headline_gives_what_was_sought(desk, unknown, said):
    typed = {"unknown": unknown, "servers": "42"}
    assert said in desk.do("calculate", "call-center", call_center=typed)["headline"]


def test_a_cell_takes_the_subscribers_whose_traffic_it_can_carry(desk):
    typed = {"unknown": "subscribers", "servers": "52", "erlangs": "", "millierlangs": "25"}
    assert desk.do("calculate", "cell", cell=typed)["found"] == str(int(40.28 / 0.025))


def test_a_note_advises_only_what_the_screen_has():
    note = "It is rough; --queue fits one alone, and --model skills each."
    assert in_labels(note, forms()["data"].labels()) == "It is rough; “Only this queue” fits one alone."
    assert (
        in_labels("Use `dimension fit`.", forms()["review"].labels())
        == "Use the step “Describe your callers”."
    )


def test_a_cell_without_redials_follows_erlang_b(desk):
    typed = {"unknown": "erlangs", "servers": "10", "redial": "", "redial_time": "", "handle_time": ""}
    assert float(desk.do("calculate", "cell", cell=typed)["found"]) == pytest.approx(5.084, abs=1e-3)


@pytest.mark.parametrize("text", ["270", " 270,0 ", "4:30", "4.5min"])
def test_a_bare_number_takes_the_unit_beside_its_field(desk, text):
    outcome = desk.do("calculate", "call-center", call_center={"unknown": "servers", "handle_time": text})
    assert outcome["found"] == str(
        dimension.size(**CENTER | {"aht": "270s"}, min_service_level=0.8).decision.servers
    )


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("calls", "", "Fill in “Calls”."),
        ("calls", "[1", "“Calls” is '[1'"),
        ("redial", "160", "“Callers who redial” is '160%'"),
        ("min_service_level", "0,8", "write 80, or 0.8%"),
        ("min_service_level", "80/20", "write one number, such as 80"),
        ("redial_time", "", "“Redial pause” is empty"),
        ("answer_within", "", "give “Answered within”"),
        ("min_service_level", "100", "“Service level” of 100% cannot be met"),
    ],
)
def test_a_refusal_stands_at_its_field_in_the_forms_words(desk, field, text, words):
    error = desk.do("calculate", "call-center", call_center={"unknown": "servers", field: text})["error"]
    assert (error["form"], error["field"]) == ("call-center", field)
    assert words in error["message"] and not re.search(r"--|[a-z]_[a-z]", error["message"])


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [('"4min"', "4min", 6), ('"20%"', '"160%"', 8), ("patience", "patiense", 7), ("handle_time", "#", None)],
)
def test_a_refusal_of_a_scenario_names_its_line(desk, old, new, line):
    error = desk.do("run", "any-size", scenario={"scenario": CALL_CENTER.replace(old, new)})["error"]
    assert (error["field"], error["line"]) == ("scenario", line)
    assert desk.workspace.runs() == ({}, [])


def test_a_stored_result_opens_as_the_scenario_that_it_answered(desk, tmp_path):
    dimension.size(**CENTER, min_service_level=0.8).save(tmp_path / "size.json")
    stored = desk.workspace.add_file("size.json", (tmp_path / "size.json").read_text().encode("utf-16"))
    text = desk.do("open_scenario", "scenario", fed=stored)["scenario"]
    assert "decision" not in text
    assert "42 agents" in desk.do("calculate", "any-size", scenario={"scenario": text})["headline"]


@pytest.mark.parametrize("table", ['[plan]\nshifts = "{}"', '[plan]\nreplay = ["{}"]'])
@pytest.mark.parametrize("name", ["{}/mine.csv", "../../../mine.csv", "../../../*.csv", ".."])
def test_a_scenario_cannot_name_a_file_outside_its_run(desk, tmp_path, table, name):
    (tmp_path / "mine.csv").write_text(content("shifts"))
    text = 'min_service_level = 0.8\nanswer_within = "20s"\n' + table.format(name.format(tmp_path))
    calls = desk.add("calls.csv", "start,queue,calls,aht\n08:00,a,9,4min\n08:30,a,9,4min\n")
    error = desk.do("run", "any-plan", scenario={"scenario": text}, any_plan={"table": calls})["error"]
    assert "lies outside this run" in error["message"]


@pytest.mark.parametrize("key", ["study", "storage", "scheduler"])
def test_the_browser_cannot_name_a_study_a_database_or_a_scheduler(desk, tmp_path, key):
    line = f'{key} = "{tmp_path / "kept"}"\n'
    for text in (line + CALL_CENTER, CALL_CENTER + line):
        assert "unknown" in desk.do("run", "any-optimize", scenario={"scenario": text})["error"]["message"]
    typed = {key: str(tmp_path / "kept"), "over": "servers=43..45\nwaiting_places=9..11"}
    assert desk.do("calculate", "any-optimize", scenario={"scenario": CALL_CENTER}, any_optimize=typed)[
        "headline"
    ]
    assert not (tmp_path / "kept").exists()


@pytest.mark.parametrize(("name", "slip", "meant"), [("handle_time", "4", "4s"), ("interval", "0:30", "30s")])
def test_a_likely_slip_of_unit_is_queried(name, slip, meant):
    field = next(form.fields[name] for form in forms().values() if name in form.fields)
    assert with_unit(field, meant) == meant
    with pytest.raises(dimension.InputError, match=f"is in {field.unit_words}"):
        with_unit(field, slip)
