"""Take the README's picture of the calculator. It needs tests/ on the path."""

import base64
import io
import tempfile
from pathlib import Path

from chromium import Browser
from PIL import Image
from served import Served

with (
    tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    Served(Path(folder, "runs")) as served,
):
    browser = Browser(Path(folder, "profile"))
    browser.open(served.address, 1320)
    browser.text("#live .decision")
    picture = Image.open(io.BytesIO(base64.b64decode(browser.call("Page.captureScreenshot")["data"])))
    browser.close()
picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
    Path(__file__).with_name("page.png"), optimize=True
)
