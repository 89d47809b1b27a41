"""`python -m services.schemas FOLDER` writes the schemas there."""

import sys
from pathlib import Path

from services.schemas.files import schema_files

if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
    sys.exit(__doc__)
folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for name, text in schema_files().items():
    (folder / name).write_text(text, "utf-8")
