import json
import math
import re

import numpy as np
import pytest

from evrpdsl.data import read_matrix
from evrpdsl.model.diagnostics import SpecError

IDS = ["hub", "01", "b"]
VALUES = [[0, 1.5, 4], [2, 0, math.inf], [1200.5, 3, 0]]
WITH_NULL = [[None if math.isinf(value) else value for value in row] for row in VALUES]
SQUARE = ",hub,01,b\nhub,0,1.5,4\n01,2,0,\nb,1200.5,3,0\n"
LONG = "from,to,distance,time\nhub,01,1.5,9\nhub,b,4,9\n01,hub,2,9\nb,hub,1200.5,9\nb,01,3,9\n"
PLACES = [(13.4, 52.5), (13.5, 52.5), (13.4, 52.6)]
REPLY = {
    "code": "Ok",
    "distances": WITH_NULL,
    "durations": [[7] * 3] * 3,
    "sources": [{"location": place} for place in PLACES],
}
SAVED_AS = {
    "square": SQUARE,
    "named corner": "from/to" + SQUARE,
    "no corner": SQUARE[1:],
    "title": "Distances, by road\n\n" + SQUARE,
    "margin": "".join(f",{line}\n" for line in SQUARE.splitlines()),
    "decimal commas": SQUARE.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "other orders and a spare site": "id,b,z,hub,01\n01,-,1,2,\nz,1,0,1,1\nhub,4,1,,1.5\n"
    "b,0,1,1200.5,3",
    "long": LONG,
    "long, with semicolons": "Roads\n" + LONG.replace(",", ";").replace(".", ",").title().lower(),
    "reply": json.dumps(REPLY),
    "parsed reply": REPLY,
    "nested lists": WITH_NULL,
    "array": np.array(VALUES),
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_every_way_of_saving_means_the_same(variant):
    assert read_matrix(SAVED_AS[variant], quantity="distance").arranged(IDS).tolist() == VALUES


def test_a_data_frame():
    import pandas

    frame = pandas.DataFrame(WITH_NULL, index=IDS, columns=IDS)
    for source in (frame, frame.rename_axis("id").reset_index()):
        assert read_matrix(source).arranged(IDS).tolist() == VALUES


def test_units():
    assert read_matrix("distance (km)" + SQUARE).unit == "km"
    assert read_matrix("from,to,Duration (min)\na,b,1", quantity="time").unit == "min"
    durations = read_matrix(REPLY, quantity="time")
    assert (durations.unit, durations.values[0, 1]) == ("s", 7)


def test_a_reply_is_matched_by_place():
    matrix = read_matrix(REPLY, quantity="distance")
    near = [(13.4001, 52.6), (13.4, 52.5001)]
    assert matrix.arranged(["b", "hub"], near).tolist() == [[0, 1200.5], [4, 0]]
    with pytest.raises(SpecError, match="no point for `b`"):
        matrix.arranged(["b"], [(52.6, 13.4)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SQUARE.replace("1.5", "far"), "row 2, column `01`: `far` is not a number"),
        (SQUARE.replace("0,1.5", "0 km,1.5 mi"), "`1.5 mi` is not a number of km"),
        (SQUARE.replace("0,1.5", "0,1.5 km"), "only some cells have a unit"),
        (SQUARE.replace("3,0\n", "3"), "row 4 has 2 values for 3 ids"),
        (SQUARE.replace("\nb,", "\nc,"), "the id `c` is not in the first row"),
        (SQUARE.replace("\nb,", "\nhub,"), "the id `hub` is there twice"),
        (SQUARE.replace("b,1200.5,3,0", ""), "`b` has a column but no row"),
        (SQUARE.replace("01", "1"), "it has `1`; ids must agree in leading zeros"),
        (";a;b\na;0;1.234\nb;1;0", "`1.234` may be 1234"),
        (LONG + "hub,b,5,9", "`hub` to `b` was already given as 4"),
        (LONG.replace("distance", "km"), "cannot tell which column"),
        ('{"code": "NoTable", "message": "No table found"}', "the router answered `NoTable`"),
        ('{"durations": [[0]]}', "the reply has no `distances`"),
        ('{"distances": [[0, 1]]}', "must be square"),
        ('{"distances": [[0]]}', "has 1 sites and no ids; the spec has 3"),
        ('{"distances": ', "not valid JSON"),
    ],
)
def test_faults(source, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        read_matrix(source, quantity="distance").arranged(IDS)


def test_two_spellings_of_an_id_in_a_long_table_get_a_warning():
    notes = read_matrix(LONG.replace("b,hub", "b,hub."), quantity="distance").notes
    assert [n.message for n in notes] == ["`hub` and `hub.` are taken for two different sites"]


@pytest.mark.parametrize(
    "text",
    [
        SQUARE.upper(),
        LONG.replace("b,hub", "b,HUB").replace("hub,b", "Hub,b"),
        SQUARE.replace(",hub,01,b", ",HUB,01,B"),
        SQUARE.replace("b\n", "b,Remarks\n").replace("4\n", "4,gate 2\n"),
        "id,Name,hub,01,b\nhub,Yard,0,1.5,4\n01,Shop,2,0,\nb,Inn,1200.5,3,0",
        LONG.replace("distance,time", "km,Notes").replace(",9", ",ferry"),
    ],
)
def test_letter_case_and_remarks(text):
    assert read_matrix(text, quantity="distance").arranged(IDS).tolist() == VALUES


def test_ids_that_differ_by_case_alone_must_match_exactly():
    with pytest.raises(SpecError, match="lacks `a`"):
        read_matrix(",A,b\nA,0,1\nb,1,0").arranged(["A", "a"])
    both = read_matrix("from,to,km\nA,b,1\na,b,2").arranged(["A", "a", "b"])
    assert both[:2, 2].tolist() == [1, 2]


def test_a_reply_without_points():
    bare, notes = {"distances": WITH_NULL}, []
    assert read_matrix(bare).arranged(IDS, PLACES, notes=notes).tolist() == VALUES
    assert "lists no points" in notes[0].message
    asked = bare | {"metadata": {"query": {"locations": PLACES}}}
    assert read_matrix(asked).arranged(IDS[::-1], PLACES[::-1])[0].tolist() == VALUES[2][::-1]


ENDS = [{"lon": lon, "lat": lat} for lon, lat in PLACES]
PAIRS = [[{"distance": value, "time": 7} for value in row] for row in WITH_NULL]
ARRAYS = {"distances": WITH_NULL, "durations": [[7] * 3] * 3}


@pytest.mark.parametrize(
    ("reply", "unit"),
    [
        ({"sources_to_targets": PAIRS, "sources": [ENDS], "units": "kilometers"}, "km"),
        ({"sources_to_targets": ARRAYS, "sources": ENDS, "units": "miles"}, "mi"),
        (ARRAYS | {"sources": REPLY["sources"], "metadata": {"query": {"units": "km"}}}, "km"),
        (ARRAYS | {"sources": REPLY["sources"], "metadata": {"query": {}}}, "m"),
    ],
)
def test_valhalla_and_openrouteservice(reply, unit):
    matrix = read_matrix(json.dumps(reply), quantity="distance")
    assert matrix.unit == unit
    assert matrix.arranged(IDS[::-1], PLACES[::-1])[::-1, ::-1].tolist() == VALUES
    assert read_matrix(reply, quantity="time").unit == "s"


@pytest.mark.parametrize("moved", [{}, {"distance": 0}, {"snapped_distance": 0}])
def test_a_site_never_takes_its_neighbour_s_row(moved):
    reply = REPLY | {"sources": [point | moved for point in REPLY["sources"]]}
    matrix = read_matrix(reply, quantity="distance")
    with pytest.raises(SpecError, match="no point for `new`"):
        matrix.arranged(["new", *IDS], [(13.4003, 52.5), *PLACES])
    assert matrix.arranged(["twin", *IDS], [PLACES[0], *PLACES])[0].tolist() == [0, 0, 1.5, 4]


def test_a_site_that_has_moved_is_noticed():
    moved, notes = [(13.41, 52.5), *PLACES[1:]], []
    read_matrix(REPLY, quantity="distance").arranged(IDS, moved, notes=notes)
    assert "`hub`" in notes[0].message
    for metres, fits in ((677, True), (5, False)):  # 0.01 degrees are 677 m here
        sources = [{"location": PLACES[0], "distance": metres}, *REPLY["sources"][1:]]
        misfits = read_matrix(REPLY | {"sources": sources}, quantity="time").waypoints.misfits
        assert (misfits(moved[0])[0] < 1) == fits
