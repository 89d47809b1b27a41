"""What can be checked about deploy/ and its manual without a container engine."""

import re
from pathlib import Path

import yaml

from services.bus.settings import KafkaSettings
from services.cli.serve import ServeSettings
from services.serve import SERVICES
from services.settings import Settings
from services.web.settings import WebSettings

ROOT = Path(__file__).parents[2]


def text(path):
    return (ROOT / path).read_text("utf-8")


def settings_of(*models):
    return {
        f"{model.model_config['env_prefix']}{name}".upper() for model in models for name in model.model_fields
    }


def settings_in(path):
    return set(re.findall(r"HEATBILL_[A-Z_]*[A-Z]\b", text(path)))


def test_the_containers_use_only_settings_and_services_that_exist():
    used = settings_in("deploy/Dockerfile") | settings_in("deploy/compose.yaml")
    assert set() < used <= settings_of(Settings, KafkaSettings, ServeSettings, WebSettings)
    services = yaml.safe_load(text("deploy/compose.yaml"))["services"].values()
    assert [s["command"] for s in services if "build" in s] == [["serve", name] for name in SERVICES]
    assert all(port.startswith("127.0.0.1:") for service in services for port in service.get("ports", []))


def test_the_image_does_not_run_as_root():
    assert int(re.findall(r"^USER (.*)", text("deploy/Dockerfile"), re.MULTILINE)[-1]) > 0


def test_the_manual_has_every_setting_and_every_alert():
    assert settings_of(Settings, KafkaSettings, ServeSettings, WebSettings) <= settings_in("docs/running.md")
    [group] = yaml.safe_load(text("deploy/alerts.yml"))["groups"]
    assert {rule["alert"] for rule in group["rules"]} == set(
        re.findall(r"`(Heatbill\w+)`", text("docs/runbook.md"))
    )
