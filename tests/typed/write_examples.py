"""Write each page's Python examples as one module in build/examples, for mypy to check."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "build/examples"

shutil.rmtree(FOLDER, ignore_errors=True)
FOLDER.mkdir(parents=True)
for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
    if blocks := re.findall(
        r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    ):
        (FOLDER / f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks), encoding="utf-8")
