import base64
import csv
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from fastmi import report
from fastmi.report.document import Figure, Report, Section, Table
from fastmi.report.page import write_report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)

    def figure_texts(self):
        images = [link.partition(",")[2] for link in self.links if link.startswith("data:")]
        return [set(ElementTree.fromstring(base64.b64decode(i)).itertext()) for i in images]


def write(folder, *blocks, **options):
    return write_report(Report("Title", "Found.", [Section("Part", blocks)], **options), folder)


def rows(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


def test_the_page_rounds_and_the_csv_does_not(tmp_path):
    row = [np.float64(2 / 3), 1e-5, np.nan, np.int64(12345), np.True_]
    table = Table("t", "Caption", list("abcde"), [row], {"a": ".1%", "b": "p"})
    text = Page(write(tmp_path, table, settings={"seed": 7, "band": (8.0, 12.34567)})).text
    expected = ["Found.", "66.7%", "< 0.001", "–", "12345", "yes", "seed", "7", "8.0, 12.34567"]
    assert [part for part in text if part in expected] == expected
    assert rows(tmp_path / "t.csv")[1] == [repr(2 / 3), "1e-05", "", "12345", "True"]


@pytest.mark.parametrize("simulated", [False, True])
def test_the_banner_shows_for_simulated_data_only(tmp_path, simulated):
    assert ("Simulated data." in Page(write(tmp_path, simulated=simulated)).text) == simulated


def test_text_stays_text_in_html_and_csv(tmp_path):
    text = '=SUM("><script>{{ 7 * 7 }}</script>'
    blocks = [text, Table(text, text, [text], [[text]]), Figure(text, text, lambda ax: None)]
    document = Report(text, text, [Section(text, blocks)], [text], {text: text})
    page = Page(write_report(document, tmp_path))
    assert "script" not in page.tags
    assert sum(part.strip() == text for part in page.text) == 13
    assert all(re.match(r"#|data:image/svg|(\w+/)?[\w-]+\.\w+$", link) for link in page.links)
    assert rows(next(tmp_path.glob("*.csv"))) == [["'" + text]] * 2


def test_table_names_become_distinct_files_inside_the_folder(tmp_path):
    names = ["../up", "UP", "", "nul", "x" * 300]
    write(tmp_path / "out", *(Table(name, "", ["a"], [[1]]) for name in names))
    stems = {"up", "up-2", "table", "nul-table", "x" * 80, "report", "tables"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert {path.stem for path in (tmp_path / "out").iterdir()} == stems


@pytest.mark.filterwarnings("error::UserWarning")
def test_text_stays_text_in_figures(tmp_path):
    name, shown = "_$\\x$<左\0b", "_$\\x$<左 b"
    bars = dict.fromkeys(["published", "protocol", "shuffled", "held_out"], (0.5,))
    panels = [
        lambda ax: report.plot_scores(ax, [[0.5], [0.6]], ["a", "b"], [name], (0.4, 0.6)),
        lambda ax: report.plot_scores(ax, [[0.5], [0.6]], [name, "b"], ["r"], (0.4, 0.6)),
        lambda ax: report.plot_scores(ax, [[0.5]], ["a"], [name], (0.4, 0.6)),
        lambda ax: report.plot_protocols(ax, [name], **bars),
        lambda ax: report.plot_erd(ax, [8, 9], [[0, 1]], [name], highlight=(8, 9)),
        lambda ax: report.plot_scalp(ax, [1], ["C3"], title=name),
    ]
    figures = Page(write(tmp_path, Figure("f", "", panels))).figure_texts()
    assert [shown in texts for texts in figures] == [True] * len(panels)


def test_a_failed_plot_leaves_the_old_report(tmp_path):
    write(tmp_path, Table("t", "", ["a"], [[1]]))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    broken = Figure("f", "", lambda ax: report.plot_scalp(ax, [1, 2], ["C3"]))
    with pytest.raises(ValueError, match="pattern"):
        write(tmp_path, Table("t", "", ["a"], [[2]]), broken)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_matplotlib_settings_neither_matter_nor_change(tmp_path):
    figure = Figure("f", "", lambda ax: report.plot_scalp(ax, [1], ["C3"]))
    expected = write(tmp_path, figure).read_bytes()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        assert write(tmp_path, figure).read_bytes() == expected
        assert matplotlib.rcParams["font.size"] == 30


WITHOUT_EXTRAS = """
import sys
sys.modules.update(scipy=None, matplotlib=None, jinja2=None)
import pytest
from fastmi import stats
from fastmi.report import benchmark, document, page
assert stats.chance_band(100) == (0.4, 0.6)
assert stats.confidence_interval([0, 2])[1] == pytest.approx(13.706205)
with pytest.raises(ImportError, match="'study' extra"):
    stats.compare_paired({"a": [1, 2], "b": [3, 5]})
with pytest.raises(ImportError, match="'study' extra"):
    page.write_report(document.Report("", ""), ".")
"""
WITHOUT_SLOW_IMPORTS = """
import sys
from fastmi import report, stats
from fastmi.report import document as d, page
stats.compare_paired({"a": [1, 2], "b": [3, 5]})
figure = d.Figure("f", "", lambda ax: report.plot_scalp(ax, [1], ["C3"]))
page.write_report(d.Report("", "", [d.Section("", [figure])]), ".")
assert not {"matplotlib.pyplot", "scipy.stats"} & set(sys.modules)
"""


@pytest.mark.parametrize("code", [WITHOUT_EXTRAS, WITHOUT_SLOW_IMPORTS], ids=["extras", "slow"])
def test_imports_are_lazy(tmp_path, code):
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
