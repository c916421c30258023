"""Files need no flags for their language, their spellings or their brevity."""

import pandas as pd
import pytest

import dimension
from dimension.errors import InputError
from dimension.readers.groups import read_group_table
from dimension.readers.headings import heading
from dimension.readers.log import read_log
from dimension.readers.logs.calls import ABANDONED, ANSWERED
from dimension.readers.shifts import read_shifts

TARGET = {"min_service_level": 0.8, "answer_within": "20s"}


@pytest.mark.parametrize(
    "header",
    [
        "Fecha;Hora de inicio;Cola;Recibidas;Llamadas no atendidas;Tiempo medio de atención (seg);Nº de agentes",
        "Fecha;Franja horaria;Nombre de la cola;Número de llamadas;Abandonadas;TMO (segundos);Agentes",
        "Data;Horário;Fila;Ligações oferecidas;Chamadas abandonadas;Tempo médio de atendimento (s);Atendentes",
        "Date;Créneau;File d'attente;Nombre d'appels;Appels perdus;Durée moyenne de traitement (secondes);Effectif",
        "Datum;Uhrzeit;Warteschlange;Eingehende Anrufe;Abgebrochen;Ø Bearbeitungszeit (Sek.);Anzahl Mitarbeiter",
        "Data;Ora;Coda;Chiamate in entrata;Chiamate abbandonate;Tempo medio di gestione (secondi);Operatori",
        "Datum;Tijd;Wachtrij;Aantal gesprekken;Gemiste oproepen;Gem. afhandeltijd (seconden);Medewerkers",
    ],
)
def test_tables_in_other_languages(intervals, header):
    found = intervals(f"{header} / 16.03.2026;09:00;A;100;5;240;16 / 16.03.2026;09:30;A;120;6;250;18")
    assert list(found.start) == list(pd.date_range("2026-03-16 09:00", periods=2, freq="30min"))
    read = (found.queue, found.calls, found.abandoned, found.handle_time, found.staff)
    assert [values[1] for values in read] == ["A", 120, 6, 250, 18] and not found.warnings


@pytest.mark.parametrize(
    ("header", "outcomes"),
    [
        (
            "Fecha y hora;Tiempo de espera (seg);Tiempo de conversación (seg);Estado",
            ("Atendida", "No atendida"),
        ),
        ("Data/Hora;Tempo de espera (s);Tempo falado (s);Resultado", ("Atendida", "Abandonada")),
        ("Heure d'arrivée;Temps d'attente (s);Durée de communication (s);Statut", ("Répondu", "Non répondu")),
        ("Startzeit;Wartezeit (Sekunden);Gesprächsdauer (Sekunden);Angenommen", ("ja", "nein")),
        ("Data e ora;Tempo di attesa (s);Durata conversazione (s);Esito", ("Risposta", "Persa")),
        ("Tijdstip;Wachttijd (s);Gespreksduur (s);Resultaat", ("Beantwoord", "Niet beantwoord")),
    ],
)
def test_logs_in_other_languages(write, header, outcomes):
    text = f"{header} / 2026-03-16 09:00:07;12;240;{outcomes[0]} / 2026-03-16 09:01:09;50;0;{outcomes[1]}"
    calls = read_log(write(text), {}).calls
    assert (list(calls.wait), calls.handle_time[0], list(calls.outcome)) == (
        [12, 50],
        240,
        [ANSWERED, ABANDONED],
    )


@pytest.mark.parametrize("name", ["Media Type", "Data Traffic", "File", "Fine Tuning", "Pro Calls", "Van A"])
def test_english_that_looks_foreign_is_left_alone(name):
    assert heading(name).key == name.replace(" ", "").lower()


@pytest.mark.parametrize(
    "day", ["2 de março de 2026", "2 mrt 2026", "2 marzo 2026", "2. März 2026", "lundi 2 mars 2026"]
)
def test_dates_and_units_in_cells(intervals, day):
    found = intervals(f"Date;Time;Calls;AHT / {day};9:00;5;240 seg / {day};9:30;5;4 minuten")
    assert found.start[0] == pd.Timestamp("2026-03-02 09:00") and list(found.handle_time) == [240, 240]


@pytest.mark.parametrize("header", ["ds,y / ", "when,n / ", "Zeitpunkt,Wert / ", ""])
def test_a_time_and_a_count(intervals, header):
    found = intervals(f"{header}2026-03-16 09:00,5 / 2026-03-16 09:30,7 / 2026-03-16 10:00,6")
    assert list(found.calls) == [5, 7, 6] and "only figure" in found.warnings[0]


@pytest.mark.parametrize(
    "name", ["Agents", "FTE", "Service level", "Wait (s)", "Max queue", "Occupancy %", "Abandoned"]
)
def test_another_figure_is_no_count_of_calls(intervals, name):
    with pytest.raises(InputError, match="no column of calls"):
        intervals(f"Start,{name} / 2026-03-16 09:00,5 / 2026-03-16 09:30,7")


@pytest.mark.parametrize(
    "name", ["Talk Duration (AVG)", "Talk Time - Average", "Avg. Conversation Length", "DMC"]
)
def test_talk_alone_is_the_handle_time(intervals, name):
    found = intervals(f"Time,Calls,Answer Speed (AVG),{name} / 9:00,60,0:00:12,0:04:00")
    assert found.handle_time[0] == 240 and "leaves out wrap-up" in found.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Periodname,Calls / 2023-24,Dec-23,5 / 2023-24,Jan-24,6 / 2023-24,Feb-24,7",
        "FY,Month,Calls / 2023/24,2023-12,5 / 2023/24,2024-01,6 / 2023/24,2024-02,7",
        "Financial Year,Month,Calls / 2023-2024,December,5 / 2023-2024,January,6 / 2023-2024,February,7",
    ],
)
def test_a_fiscal_year_beside_its_months(intervals, text):
    late = intervals("FY,Month,Calls / 2024-25,January,5 / 2024-25,February,6")
    assert late.start[0] == pd.Timestamp("2025-01-01")
    assert list(intervals(text).start) == list(pd.date_range("2023-12-01", periods=3, freq="MS"))


@pytest.mark.parametrize(
    "cost", ["$1,200.50", "1.200,50 €", "EUR 1200.5", "R$ 1.200,50", "£1200.50", "1 200,50 kr"]
)
def test_costs_with_a_currency(write, cost):
    assert read_shifts(write(f"start;end;cost / 08:00;16:00;{cost}"))[0][0].cost == 1200.5
    assert read_group_table(write(f"name;skills;cost / A;a;{cost}"), ["a"])[0][0]["cost"] == 1200.5


def test_two_currencies_are_refused(write):
    with pytest.raises(InputError, match=r"row 3.*one currency"):
        read_shifts(write("start,end,cost / 08:00,16:00,$100 / 09:00,17:00,€100"))


def test_a_shift_on_a_clock_of_twelve_hours(write):
    shifts, notes = read_shifts(write("start,end,cost / 22:00,6:00,1 / 8:00,4:00,1"))
    assert shifts[1].length == 20 * 3600 and "If it lasts 8, write its end as 16:00" in notes[0]
    assert not read_shifts(write("start,end,cost / 22:00,6:00,1 / 8:00,20:00,1"))[1]


def test_signs_in_the_names_of_queues(write, tmp_path):
    names = ["Sales+Service", "EN|FR", "+44 Line", "=VIP", "Sales"]
    table = pd.DataFrame(
        [{"time": time, "queue": name, "calls": 20} for time in ("9:00", "9:30") for name in names]
    )
    dimension.plan(table, aht="4min", **TARGET).save(tmp_path / "plan.csv")
    again = dimension.plan(tmp_path / "plan.csv", aht="4min", **TARGET)
    assert "'=VIP" in (tmp_path / "plan.csv").read_text() and again.rows.queue.tolist() == names * 2
    groups = write("name,skills / A,Sales+Service|EN|FR / B,+44 Line; =VIP + Sales", "groups.csv")
    assert [group["skills"] for group in read_group_table(groups, names)[0]] == [names[:2], names[2:]]
    shared = dimension.plan(table, groups=groups, aht="4min", customers=2000, **TARGET)
    assert set(shared.decision.groups) == {"A", "B"}


def test_shrinkage_in_parts(intervals):
    asked = {"calls": "400/1h", "aht": "300s", **TARGET}
    assert (
        dimension.size(shrinkage="20% + 8%", **asked).decision
        == dimension.size(shrinkage=0.28, **asked).decision
    )
    assert intervals("Calls,Shrinkage / 5,20%+8%").overrides["shrinkage"][0] == 0.28
    with pytest.raises(InputError, match="at most 1"):
        dimension.size(shrinkage="60%+50%", **asked)
