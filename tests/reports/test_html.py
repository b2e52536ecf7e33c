"""The HTML report, as headless Chromium shows it."""

import dataclasses
import html
import json
import re
import subprocess

import pytest
from cli_samples import ODD, ODD_NAMES, load_counter, load_design

import vlsi_tct
from vlsi_tct.results import Comparison, Entry, Figures, Swap

PROBE = """<script>
const errors = [], box = () => document.getElementById("search");
addEventListener("error", (event) => errors.push(event.message));
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
addEventListener("load", () => {
  const seen = {first: document.body.innerText.trim().split("\\n")[0], headings: texts("h2"), errors};
  seen.charts = [...document.images].map((image) => image.naturalWidth);
  seen.elements = document.querySelectorAll("*").length;
  seen.injected = texts("i").length;
  seen.overflows = document.documentElement.scrollWidth > innerWidth;
  seen.instances = texts("#swaps td:first-child");
  seen.cells = texts("td");
  if (box()) {
    box().value = SEARCH;
    box().dispatchEvent(new Event("input"));
    seen.found = texts("#swaps td:first-child");
  }
  document.body.replaceChildren(Object.assign(document.createElement("pre"), {textContent: JSON.stringify(seen)}));
});
</script>"""


def browse(folder, result, search=""):
    page = vlsi_tct.render(result, "html").decode()
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    probe = PROBE.replace("SEARCH", json.dumps(search).replace("<", "\\u003c"))
    (folder / "page.html").write_text(page.replace("</head>", f"{probe}</head>"))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *flags, f"--user-data-dir={folder / 'profile'}", (folder / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<pre>(.*)</pre>", dom, re.S)[1]))
    assert not seen["errors"] and not seen["injected"] and not seen["overflows"]
    assert seen["charts"] and all(seen["charts"])
    assert seen["first"] == vlsi_tct.render(result).decode().splitlines()[0]
    return seen


@pytest.mark.slow
@pytest.mark.needs("chromium")
def test_a_sizing_with_odd_names(tmp_path):
    sizing = dataclasses.replace(vlsi_tct.optimize(load_design(tmp_path, ODD), method="tct"), top="</title><i>$x$")
    seen = browse(tmp_path, sizing, "</SCRIPT>")
    assert seen["instances"] == ODD_NAMES and seen["found"] == ["</script><i>"]
    assert {"Slack at the endpoints", "Worst paths", "Where the area is", "Convergence"} <= set(seen["headings"])


@pytest.mark.slow
@pytest.mark.needs("chromium")
def test_a_large_design_makes_a_small_document_that_finds_every_swap(tmp_path):
    sizing = vlsi_tct.optimize(load_counter(), method="tct")
    swaps = tuple(Swap(path=("core", f"g{n}"), old_cell=f"A{n % 50}", new_cell="B") for n in range(300_000))
    after = dataclasses.replace(sizing.after, endpoint_slacks={f"r{n}/D": n / 1e5 for n in range(-3, 60_000)})
    seen = browse(tmp_path, dataclasses.replace(sizing, swaps=swaps, after=after), "g299999")
    assert seen["found"] == ["core/g299999"] and seen["elements"] < 10_000


@pytest.mark.slow
@pytest.mark.needs("chromium")
def test_a_comparison(tmp_path):
    def entry(name, area, **fields):
        figures = Figures(period_ns=1, wns_ns=0.1, tns_ns=0, area=area, leakage_w=0, violations=0)
        return Entry(name=name, figures=figures, shortest_period_ns=0.9, **fields)

    entries = (entry("input", 300), entry("vlsi-tct", 20, parent="input"), entry("_<i>$\\x$", 10))
    entries += (Entry(name="abc map", failure="<i>no"),)
    seen = browse(tmp_path, Comparison(top="t", objective="area", period_ns=1, entries=entries, warnings=()))
    assert seen["first"].endswith("It LOSES to _<i>$\\x$.") and "FAILED: <i>no" in seen["cells"]
    assert seen["headings"][0] == "Cost against period"


def test_a_design_without_cells_has_a_page(tmp_path):
    design = load_design(tmp_path, "module m(a, y); input a; output y; assign y = a; endmodule")
    for result in (vlsi_tct.report(design, paths=0), vlsi_tct.optimize(design, objective="leakage")):
        assert b"Timing met" in vlsi_tct.render(result, "html")
