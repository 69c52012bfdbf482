"""`roads("http://...")` against a stand-in on loopback that misbehaves."""

import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from evrpdsl.data.roads import server
from evrpdsl.language import compile_spec
from evrpdsl.model.diagnostics import SpecError

SPEC = """
network {{ distance = roads("{}"{}), time = roads("{}"{}) }}
depot hub {{ lon = 11, lat = 48 }}
customer a {{ lon = 11.01, lat = 48 }}
fleet van {{}}
"""


class StandIn(BaseHTTPRequestHandler):
    """It gives the server's `faults` in turn, and then 1,200 m and 90 s for every pair."""

    def do_GET(self):
        self.server.paths.append(self.path)
        status, body = self.server.faults.pop(0) if self.server.faults else (200, self.table())
        if status is None:
            self.server.ended.wait(5)
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def table(self):
        points = [
            {"location": [float(x), float(y)]}
            for x, y in re.findall(r"([\d.]+),([\d.]+)", self.path)
        ]
        sources, ends = (
            [points[int(k)] for k in re.search(rf"{side}=([\d;]+)", self.path)[1].split(";")]
            for side in ("sources", "destinations")
        )
        arrays = {"distances": 1200, "durations": 90}
        reply = {key: [[value] * len(ends)] * len(sources) for key, value in arrays.items()}
        return json.dumps(reply | {"code": "Ok", "sources": sources, "destinations": ends})

    def log_message(self, *_):
        pass


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(server, "_PAUSES", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as listening:
        listening.paths, listening.faults, listening.ended = [], [], threading.Event()
        # A path of its own keeps each test apart in the cache.
        listening.url = f"http://127.0.0.1:{listening.server_port}/{uuid.uuid4().hex}"
        threading.Thread(target=listening.serve_forever, args=(0.01,)).start()
        yield listening
        listening.ended.set()
        listening.shutdown()


def compiled(url, options="", **more):
    return compile_spec(SPEC.format(url, options, url, options), **more)


def test_a_busy_server_is_asked_again_and_its_answer_is_kept(stand_in):
    stand_in.faults = [(503, ""), (429, "")]
    for _ in range(2):
        (van,) = compiled(stand_in.url).fleets
        assert (van.distance.tolist(), van.time[1, 0]) == ([[0, 1.2], [1.2, 0]], 1.5)
        assert len(stand_in.paths) == 3


def test_blocks_shrink_to_the_server_s_limit(stand_in):
    stand_in.faults = [(400, '{"code": "TooBig"}')]
    assert compiled(stand_in.url).fleets[0].distance[0, 1] == 1.2
    assert len(stand_in.paths) == 1 + 4


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([(500, "")] * 3, "no answer in 3 tries: the status 500"),
        ([(None, "")] * 3, "no answer in 3 tries: nothing within 0.2 s"),
        ([(400, '{"code": "NoSegment", "message": "far"}')], "answered `NoSegment`: far"),
        ([(302, "")], "name the address that it moved to"),
        ([(404, "<html>")], "the status 404"),
        ([(200, "<html>")], "does not answer as OSRM does"),
        ([(200, '{"code": "Ok", "durations": [[0]]}')], "does not answer as OSRM does"),
    ],
)
def test_a_fault_is_named_at_the_spec_s_line(stand_in, faults, message):
    stand_in.faults = list(faults)
    with pytest.raises(SpecError, match=re.escape(message)) as refusal:
        compiled(stand_in.url, ", timeout = 0.2" if faults[0][0] is None else "")
    assert [each.span.line for each in refusal.value.diagnostics] == [2]
    assert len(stand_in.paths) == len(faults)


def test_a_server_that_has_stopped(stand_in):
    stand_in.shutdown()
    stand_in.server_close()
    with pytest.raises(SpecError, match="no answer in 3 tries"):
        compiled(stand_in.url)


def test_slips_are_refused_before_anything_is_asked(stand_in):
    for url, options, message in (
        (stand_in.url + "?key=1", "", "not the address of a server"),
        (stand_in.url.removeprefix("http://"), "", "neither a map nor a server"),
        (stand_in.url, ", profil = 1", "did you mean `profile`"),
        (stand_in.url, ", within = -1", "`within` must be an amount above zero"),
        ("town.osm", ', profile = "lorry"', "there is no profile `lorry`"),
    ):
        with pytest.raises(SpecError, match=message):
            compiled(url, options)
    compiled(stand_in.url, in_editor=True)
    assert stand_in.paths == []
