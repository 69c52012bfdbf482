"""Opening a local page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1360,1500",
    "--virtual-time-budget=20000",
)
_WATCH = """<script>
const faults = [];
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
</script>"""
_PROBE = """<script>
const pause = () => new Promise((resume) => setTimeout(resume, 400));
const text = (selector) => document.querySelector(selector).textContent;
const count = (selector) => document.querySelectorAll(selector).length;
async function clickPoint(selector, index) {
  const point = document.querySelectorAll(`${selector} .point`)[index];
  point.scrollIntoView({ block: "center" });
  const box = point.getBoundingClientRect();
  const at = { bubbles: true, clientX: box.x + box.width / 2, clientY: box.y + box.height / 2 };
  for (const type of ["mousemove", "mousedown", "mouseup"]) {
    document.elementFromPoint(at.clientX, at.clientY).dispatchEvent(new MouseEvent(type, at));
    await pause();
  }
}
pause().then(async () => { SCRIPT }).catch((error) => faults.push(String(error))).then((answer) => {
  const drawn = document.body.dataset.drawn;
  document.documentElement.textContent = `ANSWER${JSON.stringify({ answer, faults, drawn })}END`;
});
</script>"""


def chromium(page: Path, *flags: str) -> str:
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={page.resolve().parent / 'profile'}"
    command = [program, *_FLAGS, *as_root, profile, *flags, page.resolve().as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout


def ask(page: Path, script: str):
    """What `script` returns in the page, which must have drawn itself without a fault."""
    source = page.read_text(encoding="utf-8").replace("<title>", f"{_WATCH}<title>", 1)
    probed = page.with_name("probed.html")
    probed.write_text(source + _PROBE.replace("SCRIPT", script), encoding="utf-8")
    reply = re.search("ANSWER(.*)END", chromium(probed, "--dump-dom"))
    result = json.loads(html.unescape(reply[1]))
    assert (result["faults"], result.get("drawn")) == ([], "yes")
    return result["answer"]
