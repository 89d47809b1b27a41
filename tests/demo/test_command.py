"""`heatbill demo` as a new user runs it."""

import os
import shlex
import signal
import subprocess
import sys

import httpx
import pytest

from services.cli.demo import program_name
from services.store.embedded import embedded_postgres
from tests.support.postgres import HEATBILL, CommandLine

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def heatbill(tmp_path_factory):
    """The real database is one that nothing could open."""
    folder = tmp_path_factory.mktemp("data")
    with embedded_postgres(folder / "demo"):
        yield CommandLine(HEATBILL_DATA_DIR=str(folder), HEATBILL_DATABASE_URL="not-for-the-demo")
    assert [path.name for path in folder.iterdir()] == ["demo"]


@pytest.fixture(scope="module")
def shown(heatbill):
    return heatbill("demo").stdout


def test_it_shows_printed_prices_and_an_invoice(shown):
    assert shown.startswith("Loaded the demo into")
    assert all(text in shown for text in ("made up", "134.52", "143.94", "Invoice 2024-000002", "Balance"))


def test_every_suggestion_works_and_a_second_run_keeps_what_they_did(heatbill, shown, tmp_path):
    commands = [shlex.split(line, comments=True) for line in shown.partition("Try next\n")[2].splitlines()]
    assert all(command[:3] == HEATBILL for command in commands)
    on_its_data = [command[3:] for command in commands if command[3] == "--demo"]
    assert len(on_its_data) >= 5
    for arguments in on_its_data:
        done = heatbill(*arguments, cwd=tmp_path)
        assert done.stdout or done.stderr
    again = heatbill("demo").stdout
    assert "as you left it" in again
    assert "19 invoices, 1 cancellation," in shown
    assert "21 invoices, 2 cancellations," in again


def test_serve_opens_the_console_on_the_demo_until_it_is_interrupted(heatbill, shown):
    environment = os.environ | heatbill.environment | {"HEATBILL_WEB_PORT": "0"}
    with subprocess.Popen(
        [*HEATBILL, "demo", "--serve"], env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url = next(line.split()[1] for line in process.stdout if line.startswith("Console: "))
            assert "Mustermann" in httpx.get(f"{url}contracts", timeout=60, trust_env=False).text
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_suggestions_name_the_program_as_the_user_must_type_it(tmp_path, monkeypatch):
    program = tmp_path / "my bin" / "heatbill"
    program.parent.mkdir()
    program.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["my bin/heatbill", "demo"])
    assert program_name() == "'my bin/heatbill'"
    monkeypatch.setenv("PATH", str(program.parent))
    assert program_name() == "heatbill"
