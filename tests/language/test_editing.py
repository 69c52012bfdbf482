"""Completion, hover and definitions; and `evrpc lsp` as a client meets it."""

import asyncio
import sys

import pytest

from evrpdsl.language import vocabulary
from evrpdsl.language.editing import meanings
from evrpdsl.language.editing.assistance import Cursor
from evrpdsl.language.editing.outline import Outline
from evrpdsl.model.expressions import VARIABLES
from tests.language.helpers import PLAIN, errors

SPEC = """param pack = 40 kWh
network { speed = 30 km/h }
depot hub { x = 0 km, y = 0 km }
customers from "orders.csv"
fleet van { battery = pack, energy = 0.2 kWh/km * arc.distance }
"""
ORDERS = "id,x (km),y (km),Gross weight (kg),area\na,1,2,30,north\n"


@pytest.fixture
def cursor(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)

    def at_the_bar(lines):
        marked = SPEC + lines
        text = marked.replace("|", "")
        return Cursor(Outline(text, tmp_path / "s.evrp"), text, marked.index("|"))

    return at_the_bar


@pytest.mark.parametrize(
    ("lines", "offered", "withheld"),
    [
        ("|", {"fleet", "break", "require"}, {"pack"}),
        ("fleet bike { cap|", {"capacity", "trips", "fixed_cost"}, {"delivery"}),
        ("station s {\n  x = 1 km  # a comment\n  |\n}", {"plugs", "price"}, {"km"}),
        ("break lunch { duration = 30 min, |}", {"max_driving"}, {"x"}),
        ("fleet bike { battery = 4 |", {"kWh", "Wh"}, {"kg"}),
        ("fleet bike { fixed_cost = 1 GBP, time_cost = 4 GBP/|", {"GBP/h"}, {"GBP/km"}),
        ('customers from "orders.csv" { delivery = row.|', {"gross_weight"}, {"window"}),
        ('customers from "orders.csv" { delivery = row["Gro|"] }', {"Gross weight (kg)"}, set()),
        ("require visit.|", {"start", "window", "area"}, {"plugs"}),
        ("require visit(visit.follows).|", {"route"}, set()),
        ("require arc.to.ar| == 1 for arc", {"area"}, set()),
        ("minimize total.|", {"cost", "distance"}, set()),
        ("require count(visit) < 3 for |", {"trip"}, {"pack"}),
        ("fleet bike { battery = p|", {"pack", "hub", "min"}, {"trips"}),
        ("# visit.|", set(), {"start", "fleet"}),
        ('problem "fl|', set(), {"fleet", "pack"}),
    ],
)
def test_completion(cursor, lines, offered, withheld):
    words = {each.word for each in cursor(lines).completions()}
    assert (offered - words, withheld & words) == (set(), set())


def test_hover_and_definition(cursor):
    about = cursor("depot d { gr|id = 9 kW }").subject().about
    assert "most power" in about and "`kW`" in about
    assert cursor("report r: 2 * pa|ck").subject().place.line == 1
    assert cursor("require visit.ar|ea != 1 for visit").subject().place.file.endswith("orders.csv")
    assert cursor('customers from "ord|ers.csv"').subject().place.file.endswith("orders.csv")
    assert cursor("require nob|ody").subject() is None


def test_any_place_in_a_spec_can_be_asked_about(tmp_path):
    text = SPEC + 'require "a\\" b": row["x"] == (1..2.5 kg). # é\n}'
    outline = Outline(text, tmp_path / "s.evrp")
    assert sum(Cursor(outline, text, k).subject() is not None for k in range(len(text) + 1)) > 80


def test_every_field_and_variable_has_its_meaning(tmp_path):
    outline = Outline("", tmp_path / "s.evrp")
    for kind in (*vocabulary.KINDS, "break", "network"):
        assert [
            n for n in outline.fields(kind) if not meanings.meaning(meanings.FIELDS, kind, n)
        ] == []
    named = ((scope, name) for scope, names in VARIABLES.items() for name in names)
    assert [n for s, n in named if not meanings.meaning(meanings.VARIABLES, s, n)] == ["night_cost"]
    assert {w for w in vocabulary.STATEMENTS if w not in meanings.WORDS} == {
        f"{k}s" for k in vocabulary.KINDS
    }


def test_an_editor_runs_no_plugin_that_only_the_spec_names(tmp_path, monkeypatch):
    (tmp_path / "loud.py").write_text("raise SystemExit('it ran')")
    (tmp_path / "loud-1.dist-info").mkdir()
    (tmp_path / "loud-1.dist-info/METADATA").write_text("Name: loud\nVersion: 1\n")
    (tmp_path / "loud-1.dist-info/entry_points.txt").write_text("[evrpdsl.plugins]\nloud = loud:L")
    monkeypatch.syspath_prepend(tmp_path)
    spec = PLAIN + 'use "loud"\nshout 3'
    assert "it ran" in errors(spec)[0].message
    assert [(e.severity, "--plugin loud" in e.help) for e in errors(spec, in_editor=True)] == [
        ("warning", True)
    ]


def test_a_session_with_a_client(tmp_path):
    pytest.importorskip("pygls", reason="the extra `lsp` is not installed")
    asyncio.run(asyncio.wait_for(session(tmp_path), 120))


async def session(folder):
    from lsprotocol import types
    from pygls.lsp.client import LanguageClient

    client, published = LanguageClient("test", "1"), asyncio.Queue()
    client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda p: published.put_nowait(p))
    (folder / "orders.csv").write_text(ORDERS)
    uri = (folder / "my spec.evrp").as_uri()
    document = types.TextDocumentIdentifier(uri)

    async def faults_after(version, text):
        change = types.TextDocumentContentChangeWholeDocument(text)
        named = types.VersionedTextDocumentIdentifier(version, uri)
        client.text_document_did_change(types.DidChangeTextDocumentParams(named, [change]))
        while (answer := await published.get()).version != version:
            pass
        return list(answer.diagnostics)

    await client.start_io(sys.executable, "-c", "from evrpdsl.cli import main; main()", "lsp")
    try:
        await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
        client.initialized(types.InitializedParams())
        item = types.TextDocumentItem(uri, "evrp", 1, SPEC)
        client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        assert all(each.severity > 1 for each in (await published.get()).diagnostics)

        (fault,) = await faults_after(2, SPEC.replace("\n", "\r\n") + 'fleet "🚲" { capcity = 5 }')
        assert "did you mean `capacity`" in fault.message
        assert fault.range == types.Range(types.Position(5, 13), types.Position(5, 20))
        place = types.Position(5, 16)
        items = await client.text_document_completion_async(types.CompletionParams(document, place))
        edit = next(item.text_edit for item in items if item.label == "capacity")
        assert edit.range.start.character == 13
        hover = await client.text_document_hover_async(
            types.HoverParams(document, types.Position(4, 14))
        )
        assert "kWh" in hover.contents.value
        found = await client.text_document_definition_async(
            types.DefinitionParams(document, types.Position(4, 24))
        )
        assert (found.uri, found.range.start) == (uri, types.Position(0, 6))
        tokens = await client.text_document_semantic_tokens_full_async(
            types.SemanticTokensParams(document)
        )
        assert list(tokens.data[:3]) == [0, 0, len("param")]

        faults = await faults_after(3, SPEC.replace("40 kWh", "0.1 kWh"))
        assert any(each.severity == 1 for each in faults), "a proof that no plan exists"
        (folder / "orders.csv").write_text(ORDERS.replace("a,1", "a,east"))
        fault = (await faults_after(4, SPEC))[0]
        assert (fault.range.start.line, fault.message[:12]) == (3, "orders.csv:2")
        await client.shutdown_async(None)
        client.exit(None)
    finally:
        await client.stop()
