"""An OSRM server over HTTP. Only the address in the spec is ever contacted."""

import http.client
import json
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote, urlsplit

from attrs import frozen

from evrpdsl._version import __version__
from evrpdsl.data.geography import Position
from evrpdsl.data.roads.router import Box, TooManySitesError, malformed, progress
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.road_map import Line

TIMEOUT = 20.0  # seconds for one request
_PAUSES = (0.5, 2.0)  # before each further try
_LONGEST_PAUSE = 30.0
_MOST_BYTES = 64 * 2**20
_TOO_LARGE, _BUSY = (413, 414, 431), (408, 429, 500, 502, 503, 504)


def is_address(name: str) -> bool:
    return "://" in name


@frozen
class Server:
    name: str  # its address
    profile: str = "driving"
    timeout: float = TIMEOUT
    block: int = 100  # the default of osrm-routed's `--max-table-size`

    def __attrs_post_init__(self) -> None:
        try:
            parts = urlsplit(self.name)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid or any(sign in self.name for sign in "@?# "):
            cure = 'write it like "http://localhost:5000", with no password and no query'
            raise SpecError.at(None, "this is not the address of a server", cure)

    def identity(self) -> str:
        return f"{self.name.rstrip('/')} {self.profile}"

    def table(self, points: Sequence[Position], sources: range, targets: range) -> Any:
        origins, ends = (";".join(map(str, side)) for side in (sources, targets))
        query = f"annotations=duration,distance&sources={origins}&destinations={ends}"
        return self._ask("table", points, query)

    def route(self, points: Sequence[Position]) -> Any:
        query = "steps=true&geometries=geojson&overview=false&continue_straight=false"
        return self._ask("route", points, query)

    def streets(self, box: Box) -> list[tuple[int, Line]]:
        return []

    def _ask(self, service: str, points: Sequence[Position], query: str) -> Any:
        listed = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)
        base, profile = quote(urlsplit(self.name).path.rstrip("/"), "/%"), quote(self.profile, "")
        status, body = self._get(f"{base}/{service}/v1/{profile}/{listed}?{query}")
        try:
            reply = json.loads(body)
            code = reply["code"]
        except (ValueError, LookupError, TypeError, RecursionError):
            reply, code = {}, None
        if code == "TooBig" or status in _TOO_LARGE:
            raise TooManySitesError
        if status == 200 and code == "Ok":
            return reply
        if code not in (None, "Ok"):
            said = f"`{str(code)[:40]}`: {str(reply.get('message', 'no more'))[:200]}"
            raise self._error(f"the server answered {said}", "see its log")
        if status == 200:
            raise malformed(self)
        cure = "name the address that it moved to" if 300 <= status < 400 else "check the address"
        raise self._error(f"the server answered with the status {status}", cure)

    def _get(self, path: str) -> tuple[int, bytes]:
        for pause in (*_PAUSES, None):
            try:
                status, body, wait = self._request(path)
                if status not in _BUSY:
                    return status, body
                fault = f"the status {status}"
            except TimeoutError:
                fault, wait = f"nothing within {self.timeout:g} s", ""
            except (OSError, http.client.HTTPException, UnicodeError) as error:
                fault, wait = str(getattr(error, "strerror", None) or error)[:200], ""
            if pause is not None:
                progress.info("%s: %s; asking again", self.name, fault)
                time.sleep(min(float(wait), _LONGEST_PAUSE) if wait.isdecimal() else pause)
        cure = "check that osrm-routed runs there; `timeout = 60 s` gives it longer"
        raise self._error(f"no answer in {len(_PAUSES) + 1} tries: {fault}", cure)

    def _request(self, path: str) -> tuple[int, bytes, str]:
        """`http.client` follows no redirection and uses no proxy."""
        parts, deadline = urlsplit(self.name), time.monotonic() + self.timeout
        is_secure = parts.scheme == "https"
        connect = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        connection = connect(parts.netloc, timeout=self.timeout)
        try:
            connection.request("GET", path, headers={"User-Agent": f"evrpdsl/{__version__}"})
            response, body = connection.getresponse(), bytearray()
            while chunk := response.read1(2**16):
                body += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(body) > _MOST_BYTES:
                    raise malformed(self)
            if response.length:
                raise ConnectionError("the reply broke off")
            return response.status, bytes(body), response.getheader("Retry-After", "")
        finally:
            connection.close()

    def _error(self, message: str, cure: str) -> SpecError:
        return SpecError.at(Span(self.name), message, cure)
