"""`heatbill index`, against a local server with made-up answers in the shapes that GENESIS has."""

import json
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qsl

import pytest

from services.cli import index
from services.errors import UserError
from tests.imports.reading import zipped
from tests.support import given

TOKEN = "made-up-token"
TARIFF = (
    given.FLAT
    + """clause = "c"
[clauses]
c = { formula = "base * (V + W + G) / 300", adjusts = ["01-01"], round = 2 }
[indices]
V = { series = "destatis:vpi", base_year = 2020, months = [-2, -1] }
W = { series = "destatis:CC13-77", base_year = 2020, months = [-1, -1] }
G = { series = "supplier:gas" }
"""
)
HEAD = (
    "statistics_code;time;1_variable_code;1_variable_attribute_code;2_variable_code;"
    "2_variable_attribute_code;value;value_unit;value_variable_code\n"
)


def table(variable):
    return 200, zipped({"t.csv": f"{HEAD}61111;2018;MONAT;MONAT12;{variable};98,5;2020=100;PREIS1\n"})


def status(code, text="Meldung"):
    return json.dumps({"Status": {"Code": code, "Content": text, "Type": "Fehler"}}).encode()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.requests.append((self.path, self.headers, form))
        code, body = self.server.answers[form["name"]]
        self.send_response(code)
        self.send_header("Location", "/moved")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
async def genesis(runtime, database_url, monkeypatch):
    await runtime.publish([given.tariff(TARIFF)])
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        server.answers = {"61111-0002": table("DINSG;DG"), "61111-0006": table("CC13B1;CC13-77")}
        monkeypatch.setenv("HEATBILL_DATABASE_URL", database_url)
        monkeypatch.setenv("HEATBILL_GENESIS_URL", f"http://127.0.0.1:{server.server_port}/rest/")
        monkeypatch.setenv("HEATBILL_GENESIS_TOKEN", TOKEN)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


async def missing(capsys):
    capsys.readouterr()
    await index.missing(as_json=True)
    needs = map(json.loads, capsys.readouterr().out.splitlines())
    return {need["series"]: (need["needed_on"], need["periods"]) for need in needs}


async def test_it_fetches_what_the_tariffs_read_and_the_rest_stays_missing(genesis, stored, capsys):
    assert (await missing(capsys)).keys() == {"destatis:vpi", "destatis:CC13-77", "supplier:gas"}
    await index.pull(dry_run=True)
    assert await stored("index-published") == []
    await index.pull()
    await index.pull()
    assert len(await stored("index-published")) == 2
    assert await missing(capsys) == {
        "destatis:vpi": ("2019-01-01", ["2018-11"]),
        "supplier:gas": ("2019-01-01", ["2019-01-01"]),
    }
    path, headers, form = genesis.requests[0]
    assert (path, headers["username"], headers["password"]) == ("/rest/data/tablefile", TOKEN, "")
    assert headers["Content-Type"] == "application/x-www-form-urlencoded; charset=UTF-8"
    wanted = {"format": "ffcsv", "startyear": "2017", "classifyingvariable1": "CC13B1"}
    assert form.items() >= (wanted | {"classifyingkey1": "CC13-77"}).items()


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        ((200, status(98)), "narrow it"),
        ((200, status(104)), "check the variable and code"),
        ((200, status(-1, f"Fehler bei {TOKEN}")), 'code -1, "Fehler bei ***"'),
        ((401, b'{"Code": 15, "Content": "nicht berechtigt"}'), "check HEATBILL_GENESIS_TOKEN"),
        ((503, b"<html>Wartung</html>"), "HTTP 503 without a table"),
        ((307, b""), "has moved to /moved"),
        ((200, table("CC13B1;CC13-77")[1][:-30]), "damaged or cut short"),
        (table("CC13B1;CC13-78"), 'holds no series "CC13-77"'),
    ],
    ids=range(8),
)
async def test_a_series_that_fails_is_told_and_holds_up_no_other(genesis, stored, capsys, answer, told):
    genesis.answers["61111-0006"] = answer
    with pytest.raises(UserError, match="Not fetched: destatis:CC13-77"):
        await index.pull()
    errors = capsys.readouterr().err
    assert told in errors and TOKEN not in errors
    assert len(genesis.requests) == 2
    assert [event.data.series for event in await stored("index-published")] == ["destatis:vpi"]


async def test_an_operator_can_name_the_table_of_a_series(genesis, stored, monkeypatch):
    with pytest.raises(UserError, match="Not fetched: wages"):
        await index.pull("wages", since=2018)
    source = {"table": "62221-0002", "variable": "WZ08C7", "code": "WZ08-D"}
    monkeypatch.setenv("HEATBILL_GENESIS_SOURCES", json.dumps({"wages": source}))
    genesis.answers["62221-0002"] = table("WZ08C7;WZ08-D")
    await index.pull("wages", since=2018)
    assert [event.data.series for event in await stored("index-published")] == ["wages"]


@pytest.mark.parametrize(("name", "value"), [("TOKEN", ""), ("SOURCES", "{"), ("SOURCES", '{"s": {}}')])
async def test_a_wrong_setting_is_named_before_anything_is_sent(genesis, monkeypatch, name, value):
    monkeypatch.setenv(f"HEATBILL_GENESIS_{name}", value)
    with pytest.raises(UserError, match=f"HEATBILL_GENESIS_{name}"):
        await index.pull()
    assert genesis.requests == []
