import asyncio
import re
from datetime import timedelta

import httpx
import pytest
from fastapi.openapi.utils import get_openapi

from services.errors import UserError
from services.web import api, console
from services.web.server import serve_web
from tests.support import given
from tests.web.served import serving, words

PUBLIC = {"/sign-in", "/sign-out"}
FORMS_FOR_OPERATORS = {"/readings", "/bill-runs", "/imports", "/imports/templates/{kind}", "/what-if"}
READING = given.document("meter-read", meter_id="m", date="2025-01-31", value="1", unit="kWh")


def routes():
    """Every method and path, with the roles that may use it."""
    paths = get_openapi(title="all", version="1", routes=[*api.router.routes, *console.router.routes])[
        "paths"
    ]
    yield "GET", "/api/v1/openapi.json", {"publish-readings", "read", "operate"}
    for path in paths.keys() - PUBLIC:
        for method in paths[path]:
            if path == "/api/v1/events":
                roles = {"publish-readings", "operate"}
            else:
                roles = (
                    {"operate"} if method == "post" or path in FORMS_FOR_OPERATORS else {"read", "operate"}
                )
            yield method.upper(), re.sub(r"\{\w+\}", "1", path), roles


async def test_every_route_refuses_a_missing_token_and_a_wrong_role(web):
    bearers = {role: await web.bearer(role) for role in ("publish-readings", "read", "operate")}
    every_route = list(routes())
    assert len(every_route) > 50
    for method, path, allowed in every_route:
        for headers in ({}, {"Authorization": "Bearer hb_wrong"}):
            assert (await web.request(method, path, headers=headers)).status_code == 401, (method, path)
        for role, headers in bearers.items():
            answer = await web.request(method, path, headers=headers)
            is_refused = answer.status_code == 403 and "This needs the role" in answer.text
            assert is_refused == (role not in allowed), (method, path, role)
            assert answer.status_code != 401 and answer.status_code < 500, (method, path, role)


async def test_every_form_needs_its_csrf_token(web):
    await web.sign_in()
    posts = [path for method, path, _ in routes() if method == "POST" and not path.startswith("/api/")]
    for path in [*posts, *PUBLIC]:
        for data in ({}, {"csrf": "0" * 64}):
            answer = await web.post(path, data=data)
            assert (answer.status_code, "This form has expired" in answer.text) == (403, True), path


@pytest.mark.parametrize("header", [{"Origin": "http://other.example"}, {"Sec-Fetch-Site": "same-site"}])
async def test_another_site_cannot_post_even_where_no_token_is_needed(web, header):
    assert (await web.post("/api/v1/events", json=READING, headers=header)).status_code == 403
    assert (
        await web.post("/api/v1/events", json=READING, headers={"Origin": web.address})
    ).status_code == 202


async def test_it_is_open_on_this_machine_until_the_first_token_and_stays_closed_after_the_last(web):
    assert (await web.get("/")).status_code == 200
    assert (await web.get("/", headers={"X-Forwarded-For": "192.0.2.1"})).status_code == 401
    headers = await web.bearer("read")
    await web.tokens.revoke("read")
    assert [(await web.get("/", headers=h)).status_code for h in ({}, headers)] == [401, 401]


async def test_signing_in_leads_back_to_the_page_and_a_session_ends_with_its_token(web):
    token = await web.tokens.create("anna", "read", "test")
    asked = await web.get("/contracts?q=x")
    before = web.cookies["heatbill_session"]
    assert "unknown, expired or revoked" in words(await web.submit(asked, "/sign-in", token="wrong"))
    page = await web.submit(asked, "/sign-in", token=token)
    assert (page.status_code, page.url.raw_path) == (200, b"/contracts?q=x")
    assert web.cookies["heatbill_session"] != before
    assert "HttpOnly" in page.history[0].headers["set-cookie"]
    assert "/bill-runs" not in page.text
    assert (await web.get("/api/v1/contracts")).status_code == 401
    await web.tokens.revoke("anna")
    assert (await web.get("/")).status_code == 401


async def test_signing_out_ends_the_session_on_the_server(web):
    page = await web.sign_in()
    cookie = {"Cookie": f"heatbill_session={web.cookies['heatbill_session']}"}
    await web.submit(page, "/sign-out")
    assert (await web.get("/", headers=cookie)).status_code == 401


async def test_signing_in_never_leads_to_another_site(web):
    token, web.follow_redirects = await web.tokens.create("anna", "read", "test"), False
    for target in ("//other.example", "/\\other.example", "https://other.example", "/\t/other.example"):
        answer = await web.submit(await web.get("/sign-in"), "/sign-in", token=token, next=target)
        assert answer.headers["location"] == "/"


async def test_an_expired_token_is_refused_and_no_secret_is_stored(web):
    expired = await web.tokens.create("old", "read", "test", timedelta(seconds=-1))
    assert (await web.get("/", headers={"Authorization": f"Bearer {expired}"})).status_code == 401
    await web.sign_in()
    query = "SELECT t::text FROM tokens t UNION ALL SELECT s::text FROM sessions s"
    stored = str(await web.runtime.pool.fetch(query))
    for secret in (expired, web.cookies["heatbill_session"]):
        assert secret not in stored and secret.encode().hex() not in stored


async def test_only_known_host_names_are_served(runtime):
    async with serving(runtime, allowed_hosts="billing.example") as web:
        assert (await web.get("/")).status_code == 401
        headers = await web.bearer("read")
        statuses = {
            host: (await web.get("/", headers=headers | {"Host": host})).status_code
            for host in (
                "Billing.example:443",
                "localhost",
                "[::1]:8000",
                "other.example",
                "localhost@x.example",
            )
        }
    assert list(statuses.values()) == [200, 200, 200, 400, 400]


async def test_requests_are_limited_in_size_whether_or_not_they_state_it(runtime):
    async def endless():
        for _ in range(11):
            yield b" " * 1_000_000

    async with serving(runtime, max_upload_mb=1) as web:
        page = await web.get("/imports")
        answers = [
            await web.post("/api/v1/events", content=endless(), headers={"Content-Type": "application/json"}),
            await web.post("/readings", data={"value": "1" * 70_000}),
            await web.submit(page, "/imports", files={"files": ("big.csv", b"x" * 1_100_000)}),
        ]
    assert [answer.status_code for answer in answers] == [413, 413, 413]


@pytest.mark.parametrize("setting", [("HOST", "0.0.0.0"), ("ALLOWED_HOSTS", "billing.example")])
async def test_it_refuses_to_serve_other_machines_until_there_is_a_token(runtime, monkeypatch, setting):
    monkeypatch.setenv(f"HEATBILL_WEB_{setting[0]}", setting[1])
    with pytest.raises(UserError, match="heatbill token create"):
        await serve_web(runtime, asyncio.Event())


async def test_it_listens_on_loopback_says_where_and_stops_when_told(runtime, monkeypatch, capsys):
    monkeypatch.setenv("HEATBILL_WEB_PORT", "0")
    stop = asyncio.Event()
    server = asyncio.create_task(serve_web(runtime, stop))
    await asyncio.sleep(0)
    address, port = re.search(r"(http://127\.0\.0\.1:(\d+)/)", capsys.readouterr().out).groups()
    async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
        assert "default-src 'none'" in (await client.get(address)).headers["content-security-policy"]
    monkeypatch.setenv("HEATBILL_WEB_PORT", port)
    with pytest.raises(UserError, match="cannot listen"):
        await serve_web(runtime, stop)
    stop.set()
    await asyncio.wait_for(server, 60)


async def test_the_command_line_makes_lists_and_revokes_tokens(web, heatbill):
    secret = heatbill("token", "create", "mdm", "--role", "publish-readings", "--days", "30").stdout.strip()
    headers = {"Authorization": f"Bearer {secret}"}
    assert (await web.post("/api/v1/events", json=READING, headers=headers)).status_code == 202
    heatbill("token", "revoke", "mdm")
    assert (await web.post("/api/v1/events", json=READING, headers=headers)).status_code == 401
    [listed] = heatbill.json("token", "list", "--json")
    assert (listed["name"], listed["role"], bool(listed["revoked_at"])) == ("mdm", "publish-readings", True)
