"""`evrpc init --from`, and what `check` says of tables."""

import re
from pathlib import Path

import openpyxl
import pytest

import evrpdsl
from evrpdsl.language import compile_spec
from tests.app.helpers import run
from tests.data.exports import write_orders

TABLES = {
    "de": "Auftrag;Breite;Länge;Gewicht in t;Von;Bis;Standzeit (Min.)\n"
    "A;48,1;11,5;0,25;08.30;12.00;10",
    "fr": "N° commande;GPS;Poids (kg);Heure début;Heure fin;Durée\nA;48.1, 11.5;250;8h30;12h;10",
    "es": "Pedido,Latitud,Longitud,Peso,Horario,Tiempo de servicio\n"
    "A,48.1,11.5,250,8:30 a 12:00,10",
    "en": "OrderID,lat,long,GrossWeightKg,Net weight,Earliest,Latest,Duration,Due\n"
    "A,48.1,11.5,250,200,830,1200,0:10:00,2026-03-02",
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_problem(**tables):
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
    code, _, err = run("init", "-o", "specs", "--from", *(f"{name}.csv" for name in tables))
    assert (code, err) == (0, ""), err
    spec = Path("specs", f"{next(iter(tables))}.evrp")
    return compile_spec(spec.read_text(encoding="utf-8"), folder="specs")


def test_a_messy_workbook_gives_a_right_report():
    facts = write_orders("orders.xlsx", 40)
    assert run("init", "--from", "orders.xlsx").code == 0
    spec = Path("orders.evrp")
    text = re.sub(r"lat = [\d.]+", "lat = 53.57", spec.read_text(encoding="utf-8"))
    spec.write_text(text.replace("1000 kg", "900 kg"), encoding="utf-8")
    assert re.search(r"UNKNOWN: the position of 1 row \(11\)", text)

    options = ("--method", "alns", "--iterations", 300, "--workers", 1)
    assert run("solve", spec, *options, "--out", "plan.json", "--report", "plan.html").code == 0

    plan = evrpdsl.load(spec).verify(Path("plan.json"))
    visits = [[stop for stop in route.stops if stop.kind == "customer"] for route in plan.routes]
    assert sorted(stop.id for stops in visits for stop in stops) == sorted(facts)
    assert all(sum(facts[stop.id][0] for stop in stops) <= 900 for stops in visits)
    for stop in (stop for stops in visits for stop in stops):
        _, (opens, closes), service = facts[stop.id]
        assert opens - 1e-6 <= stop.start <= closes + 1e-6
        assert stop.departure - stop.start == pytest.approx(service)
    assert "A-039" in Path("plan.html").read_text(encoding="utf-8")
    listing = " ".join(run("check", spec).out.split())
    assert "delivery = Weight kg" in listing
    assert "also read Status ignored Customer, Address, Phone, Service, Delivery fee" in listing


@pytest.mark.parametrize("language", TABLES)
def test_the_usual_names(language):
    (order,) = first_problem(orders=TABLES[language]).customers.values()
    assert (order.id, order.position, order.delivery) == ("A", (11.5, 48.1), ((250,),))
    assert (order.windows, order.service) == (((510, 720),), 10)


def test_chargers_vehicles_and_a_depot_among_the_orders():
    problem = first_problem(
        orders="No,Type,Lat,Lon,kg,m3\n1,Depot,48.0,11.0,,\n2,Shop,48.1,11.5,250,0.5",
        lader="Nr;Breite;Länge;Leistung kW;Preis (ct/kWh)\n2;48,2;11,4;30;45",
        vans="Type,Number,Payload (kg),Kerb weight (kg),Battery kWh,Range (km),Cost per km (€)\n"
        "e,3,900,2500,60,200,0.2\ndiesel,4,1200,2100,,,0.45",
    )
    assert [site.id for site in problem.sites] == ["1", "2", "station_1"]
    electric, diesel = problem.fleets
    assert (electric.max_count, electric.capacity, electric.chargers[2].times) == (
        3,
        (900,),
        (0, 120),
    )
    assert diesel.battery is None
    assert {cost.name for cost in problem.costs} == {"distance", "charging"}


def test_loads_by_the_piece_in_a_unit_of_their_own_and_pickups():
    rows = "a,48,11,Delivery,3,0.2,t\nb,48,11,Pickup,2,5,KG"
    first, second = first_problem(
        o=f"id,lat,lon,Job,Qty,Unit weight,UOM\n{rows}"
    ).customers.values()
    assert (first.delivery, first.pickup) == (((pytest.approx(600),),), (0,))
    assert (second.delivery, second.pickup) == (((0,),), (10,))


def test_vehicles_by_their_plates_and_a_charger_called_total():
    problem = first_problem(
        orders="id,lat,lon\na,48,11",
        bornes="nom,lat,lon,puissance,nbre_pdc\nBelib,48.1,11,22,4\nTotal,48.2,11,150,2",
        vans="Immatriculation,Modèle,Batterie (kWh),mi/kWh\nAB-1,Kangoo,45,2\nAB-2,Master,87,1",
    )
    assert [(site.id, site.max_plugs) for site in problem.stations.values()][1] == ("Total", 2)
    assert [(van.name, van.max_count) for van in problem.fleets] == [("AB-1", 1), ("AB-2", 1)]


@pytest.mark.parametrize("cell", ["POINT (11.575 48.137)", "48,137; 11,575", "(48.137 11.575)"])
def test_a_position_in_one_cell(cell):
    assert first_problem(orders=f'id,Where\na,"{cell}"').customers[1].position == (11.575, 48.137)


def test_stop_lists_get_only_the_columns_that_they_do_not_show_anyway():
    problem = first_problem(orders="Nr,Breite,Länge,Gewicht,Telefon\na,48,11,5,0301")
    assert problem.customers[1].details == {"Gewicht": "5", "Telefon": "0301"}


def test_two_windows_by_their_ends():
    rows = "a,48,11,8:00,9:00,14:00,15:00\nb,48,11,8:00,9:00,,"
    problem = first_problem(orders=f"id,lat,lon,TW1 from,TW1 to,TW2 from,TW2 to\n{rows}")
    morning = (480, 540)
    assert [c.windows for c in problem.customers.values()] == [(morning, (840, 900)), (morning,)]


def test_the_guessed_day_leaves_time_to_reach_far_orders():
    rows = "a,51.5,-0.1,8-9\nb,52.5,-1.9,8-9\nc,53.5,-2.2,8-9"
    problem = first_problem(orders=f"id,lat,lon,Window\n{rows}")
    assert problem.sites[0].windows[0][0] + problem.fleets[0].time[0].max() <= 540


def test_a_sheet_that_cannot_be_read_is_named():
    book = openpyxl.Workbook()
    for row in (["id", "lat", "lon"], ["a", 48, 11]):
        book.active.append(row)
    vans = book.create_sheet("Vans")
    for row in (["Name", "Name"], ["a", "b"]):
        vans.append(row)
    book.save("orders.xlsx")
    assert '"Vans" is not read: two columns' in run("init", "--from", "orders.xlsx").out


def test_a_header_stays_text():
    problem = first_problem(orders='id,lat,lon,"Weight ""x""\nminimize 0",Note\\\nA,48.1,11.5,5,')
    assert problem.customers[1].delivery == ((5,),)


def test_refusals():
    Path("orders.csv").write_text("id,Address\na,1 High Street")
    assert "addresses are not looked up" in run("init", "--from", "orders.csv").err
    assert "init --from orders.csv" in run("init", "orders.csv").err
    Path("orders.evrp").write_text("# mine")
    assert "exists already" in run("init", "--from", "orders.csv").err


def test_check_sums_up_the_whole_day():
    Path("day.evrp").write_text("""
        network { speed = 60 km/h, traffic = [(00:00, 100%), (07:00, 50%), (09:00, 100%)] }
        depot hub { x = 0 km, y = 0 km, power = 11 kW, grid = 22 kW, plugs = 1..3
                    overnight = true }
        customer a { x = 1 km, y = 0 km, area = "n", release = 06:00 }
        customer b { x = 2 km, y = 0 km, area = "s" }
        fleet van { trips = 2, battery = 9 kWh, energy = arc.distance * 0.2 kWh/km }
        break lunch { duration = 30 min, window = 11:30..13:30 }
        require one: count(visit if visit.area == k) == 1 for k in distinct(visit.area)
        require together: visit(a).start == visit(b).start
    """)
    said = " ".join(run("check", "day.evrp").out.split())
    for words in (
        "van up to 2, reloading and charging at its own depot",
        "lunch of 30 min, starting 11:30 to 13:30",
        "down to 50% of its top speed from 07:00",
        "1 to 3 at hub",
        "hub charges overnight and draws at most 22 kW",
        "one for 2 groups",
        "together ties visits to 1 other",
    ):
        assert words in said


def test_windows_in_words_among_others():
    rows = "".join(
        f"{k},48.1,11.5,{word}\n" for k, word in enumerate(("Morning", "9-11 & 14-16", "any"))
    )
    orders = first_problem(orders=f"id,lat,lon,Window\n{rows}").customers.values()
    assert [order.windows[0][0] for order in orders] == [480, 540, 0]
