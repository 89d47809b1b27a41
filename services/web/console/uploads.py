"""Keeping uploaded files for as long as a job needs them."""

import asyncio
import shutil
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from events.faults import printable
from services.imports.files import File
from services.web.console.forms import Form
from services.web.jobs import Job


async def keep_files(form: Form, job: Job) -> list[File]:
    """In a folder that only this user can read. A sender's file name never becomes a path."""
    folder = Path(job.resources.enter_context(TemporaryDirectory(prefix="heatbill-upload-")))
    files = []
    for number, upload in enumerate(form.files):
        name = PureWindowsPath(upload.filename or "")
        suffix = name.suffix if name.suffix[1:].isalnum() and len(name.suffix) < 10 else ""
        files.append(File(folder / f"{number}{suffix}", printable(name.name, 200)))
        with files[-1].path.open("wb") as target:
            await asyncio.to_thread(shutil.copyfileobj, upload.file, target)
    return files
