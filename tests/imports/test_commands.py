"""`heatbill import` as it is typed."""

import re
import shlex
import shutil
from pathlib import Path

from tests.support import given

ROOT = Path(__file__).parents[2]


def test_the_commands_of_the_guide_lead_to_the_first_invoice(heatbill, tmp_path):
    """Each line that the guide shows under a command must be part of what it prints."""
    shutil.copytree(ROOT / "examples/moving-in", tmp_path, dirs_exist_ok=True)
    guide = (ROOT / "docs/first-invoice.md").read_text(encoding="utf-8")
    sessions = "".join(re.findall(r"```console\n(.*?)```", guide, re.DOTALL))
    for step in sessions.split("$ heatbill ")[1:]:
        command, *shown = step.splitlines()
        done = heatbill(*shlex.split(command), cwd=tmp_path)
        printed = " ".join((done.stderr + done.stdout).split())
        for part in (part for line in shown for part in line.split("...")):
            assert " ".join(part.split()) in printed, command
    invoices = heatbill.json("events", "--type", "invoice-issued")
    assert [(i["data"]["gross"], i["data"]["balance"]) for i in invoices] == [
        ("2980.95", "460.95"),
        ("5290.15", "970.15"),
    ]


async def test_every_bad_row_is_named_and_only_the_flag_lets_the_others_in(runtime, heatbill, tmp_path):
    file = tmp_path / "r.csv"
    file.write_text("Nr;Wann;Stand\n0815;31.12.2024;1.234\n" + "0816;nie;5\n" * 300)
    command = ["import", "readings", "--column", "meter_id=Nr", "--column", "date=Wann", file]
    command += ["--decimal", "comma", "--unit", "kWh"]
    refused = heatbill(*command, exits=1).stderr
    assert "r.csv, line 302: " in refused and "300 bad rows. Nothing was published" in refused

    (event,) = heatbill.json(*command, "--skip-bad-rows", "--dry-run", "--json")
    assert event["data"] == {"meter_id": "0815", "date": "2024-12-31", "value": "1234", "unit": "kWh"}
    assert await runtime.reader.head() == 0
    assert heatbill(*command, "--skip-bad-rows").stdout == "Published 1 meter-read; 300 bad rows skipped.\n"


async def test_a_template_overwrites_no_file(runtime, heatbill, tmp_path):
    await runtime.publish([given.tariff()])
    file = tmp_path / "contracts.csv"
    file.write_text("a day's work")
    assert "File exists" in heatbill("import", "contracts", "--template", file, exits=1).stderr
    assert file.read_text() == "a day's work"
