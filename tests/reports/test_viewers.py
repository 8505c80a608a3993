"""Pages in a real browser, and results in a real notebook."""

import json
import re
import shutil
import subprocess
from html import escape, unescape

import nbclient
import nbformat
import pytest

import graphsim_gpu as gs

from ..processes import ROOT
from .samples import HOSTILE, RESULTS

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
PROBE = """<script>onload = () => {
    const found = [...document.querySelectorAll("iframe")].map(({contentWindow: page}) => ({
        text: page.document.body.innerText,
        drawn: [...page.document.querySelectorAll("svg text")].map(text => text.textContent),
        widths: [...page.document.querySelectorAll("svg")].map(svg => svg.getBBox().width),
        hacked: Boolean(page.hacked),
        fetched: page.performance.getEntriesByType("resource").length,
        overflows: page.document.documentElement.scrollWidth > page.innerWidth,
    }));
    document.body.innerHTML = "<pre></pre>";
    document.querySelector("pre").textContent = JSON.stringify(found);
}</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium; make browser installs it")
def test_pages_in_a_browser(tmp_path):
    molecules = gs.GraphIndex(["CCO", "Cc1ccccc1"]).nearest("Oc1ccccc1", top=2, edits=True)
    frames = []
    for result, width in (
        (RESULTS["changes"](), 1200),
        (RESULTS["nearest"](), 400),
        (molecules, 400),
    ):
        result.to_html(tmp_path / "page.html")
        # Without the page's own policy, a name that was taken for markup would run.
        page, n_policies = re.subn("<meta http-equiv.*", "", (tmp_path / "page.html").read_text())
        assert n_policies == 1
        frames.append(f'<iframe width="{width}" srcdoc="{escape(page)}"></iframe>')
    (tmp_path / "all.html").write_text(f"<meta charset=utf-8>{PROBE}{''.join(frames)}")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [BROWSER, *flags, "--dump-dom", (tmp_path / "all.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout

    changes, nearest, drawn = pages = json.loads(
        unescape(re.search("<pre>(.+)</pre></body>", dom)[1])
    )
    for page in pages:
        assert (page["hacked"], page["fetched"], page["overflows"]) == (False, 0, False)
        assert min(page["widths"]) > 100 and "How the input was read" in page["text"]
    assert all(name in page["text"] for name in HOSTILE for page in (changes, nearest))
    assert "1 edge added and 1 removed" in changes["text"] and HOSTILE[2] in changes["drawn"]
    assert len(drawn["widths"]) == 4


def test_results_in_a_notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    cells = [
        "import graphsim_gpu as gs",
        'changes = gs.deltacon_changes("examples/monday.csv", "examples/tuesday.csv"); changes',
        "changes.plot();",
        'changes.to_frame("regions")',
        'gs.GraphIndex("examples/molecules.smi").search("Oc1ccccc1", max_edits=1, edits=True)',
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=ROOT, timeout=120, kernel_name="python3")
    shown, picture, frame, hits = (cell.outputs[-1].data for cell in notebook.cells[1:])
    assert "2 edges removed" in shown["text/html"] and "d6, a1" in frame["text/html"]
    assert len(picture["image/png"]) > 5000
    assert "toluene" in hits["text/html"] and hits["text/html"].count("<svg") == 4
