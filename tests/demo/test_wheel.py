import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder

from services.demo.story import demo_events

ROOT = Path(__file__).parents[2]
PLACES = {name: name for name in ("events", "projections", "services")} | {
    "examples": "services/demo/examples"
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    [path] = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with ZipFile(path) as opened:
        yield opened


def test_the_wheel_holds_every_file_of_the_packages_and_the_examples(wheel):
    expected = {
        f"{place}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, place in PLACES.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert {".sql", ".toml", ".jsonl"} <= {Path(name).suffix for name in expected}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_unpacked_wheel_finds_its_own_examples(wheel, tmp_path):
    wheel.extractall(tmp_path)
    script = "from services.demo.story import *; print(EXAMPLES.relative_to(Path.cwd()), len(demo_events()))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == [PLACES["examples"], str(len(demo_events()))]
