"""Archives to report on, and reading a report: as text, and in Chromium if there is one."""

import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--window-size=1280,900"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
HOSTILE = [
    "</script></template></title><script>document.title = 'ran'</script>",
    "'\"><img src=x onerror=\"document.title = 'ran'\"><!--",
    "=SUM(A1:A9)",
    "{{ 7 * 7 }} &amp; Ω 濾波器",
]


def add_judged(archive, name, measurement, limits, **options):
    def judge(result):
        return {"limits": [limit.check(result).to_dict() for limit in limits]}

    return archive.add(name, measurement, annotations=judge, **options)


def damage(path, place):
    """Change an array, or a part's description, behind its checksum's back."""
    with h5py.File(path, "r+") as file:
        if isinstance(file[place], h5py.Dataset):
            file[place][0] = 0.123
        else:
            file[place].attrs["json"] = np.bytes_(b"{}")


@dataclass
class Node:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def walk(self):
        for child in self.children:
            if isinstance(child, Node):
                yield child
                yield from child.walk()

    def all(self, tag):
        return [node for node in self.walk() if node.tag == tag]

    def get(self, identifier):
        return next((node for node in self.walk() if node.attributes.get("id") == identifier), None)

    @property
    def text(self):
        return " ".join("".join(child if isinstance(child, str) else child.text for child in self.children).split())

    @property
    def rows(self):
        return [[cell.text for cell in row.all("td")] for row in self.all("tr") if row.all("td")]

    @property
    def charts(self):
        """By caption, with each layer's numbers unpacked, and `x` in the axis's own unit if that is linear."""
        return {figure.text: _unpacked(json.loads(figure.attributes["data-chart"])) for figure in self.all("figure")}


def _unpacked(chart):
    for layer in chart["layers"]:
        layer |= {key: np.frombuffer(base64.b64decode(layer[key]), "<f4") for key in ("y", "low") if key in layer}
        even = np.linspace(0, 1, len(layer["y"]))
        fractions = np.frombuffer(base64.b64decode(layer["x"]), "<u2") / 65535 if "x" in layer else even
        layer["x"] = np.interp(fractions, [0, 1], chart["span"])
    return chart


class _Builder(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Node("", {})]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(node := Node(tag, dict(attributes)))
        if tag not in ("meta", "input"):
            self.open.append(node)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, text):
        self.open[-1].children.append(text)


def parse(path):
    """Return the page's tree, having checked that its tags nest."""
    builder = _Builder()
    builder.feed(Path(path).read_text("utf-8"))
    (root,) = builder.open
    return root


def in_browser(path, body):
    """Return what a JavaScript function with this body returns, once the page's own script has run."""
    script = f"document.documentElement.dataset.result = JSON.stringify((() => {{ {body} }})());"
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = Path(path).read_text("utf-8").replace("script-src ", f"script-src 'sha256-{digest}' ", 1)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "page.html")
        copy.write_text(page.replace("</body>", f"<script>{script}</script></body>"), "utf-8")
        command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder}/profile", "--enable-logging=stderr", "--dump-dom"]
        done = subprocess.run([*command, copy.as_uri()], capture_output=True, encoding="utf-8", timeout=120)
    # Script errors, malformed drawings and refused requests all reach the console.
    assert not (complaints := [line for line in done.stderr.splitlines() if ":CONSOLE" in line]), complaints
    return json.loads(html.unescape(re.search(r'data-result="([^"]*)"', done.stdout)[1]))


def duts(page):
    """Return each sweep's cells and details, by name."""
    rows = page.get("dut-table").all("tbody")[0].all("tr")
    cells = [[cell.text for cell in row.all("td")] for row in rows]
    return {texts[0]: (texts, page.get(row.attributes["data-details"])) for texts, row in zip(cells, rows, strict=True)}
