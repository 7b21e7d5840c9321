"""Markdown and LaTeX are read back by a real parser and a real compiler."""

import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt

from fastmi.report.document import Figure, Quotable, Table
from tests.report.test_page import Page, write

NAMES = [
    "<script>x</script>",
    "a|b *c* _d_ `e` ~~f~~",
    "[1](x) ![y](z) &amp;",
    r"\input{x} 5% $y^2$ #1 \\",
    "*/ --flag",
    "a − b ≤ σ × Lazăr",
]


def table(rows):
    return Table("t", NAMES[3], [NAMES[1], "AUC"], [[n, 0.5] for n in rows], {"AUC": ".1%"})


def test_markdown_shows_the_cells_of_the_page(tmp_path):
    write(tmp_path, table([*NAMES, "two\nlines"]), Quotable("methods", " ".join(NAMES)))
    markdown = "\n".join((tmp_path / f).read_text("utf-8") for f in ("tables/t.md", "methods.md"))
    (tmp_path / "t.html").write_text(
        MarkdownIt("js-default", {"html": True}).render(markdown), "utf-8"
    )
    page = Page(tmp_path / "t.html")
    cells = [text for name in [*NAMES, "two lines"] for text in (name, "50.0%")]
    expected = [NAMES[1], "AUC", *cells, f"Table: {NAMES[3]}", " ".join(NAMES)]
    assert [text for text in page.text if text.strip()] == expected
    assert page.tags == {"table", "thead", "tbody", "tr", "th", "td", "p"}


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler"
)
def test_latex_compiles_with_the_figure_and_keeps_every_row(tmp_path):
    many = table([f"S{i:03}" for i in range(103)] + ["a long reason " * 20])
    figure = Figure("f", "", lambda ax: ax.set_title("The figure"), (3, 2))
    pairs = ["FC3-FC4", "FC1-FC2", "C3-C4", "C1-C2", "CP3-CP4", "CP1-CP2"]
    wide = Table("w", "Wide.", ["Classifier", *pairs], [["Mahalanobis", *range(6)]])
    write(tmp_path, table(NAMES), many, wide, Quotable("methods", " ".join(NAMES)), figure)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable,graphicx}\begin{document}"
        r"\input{methods}\input{tables/t}\clearpage\input{tables/t-2}\includegraphics{figures/f}"
        r"\clearpage\typeout{The wide table}\input{tables/w}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    text = subprocess.check_output(["pdftotext", tmp_path / "paper.pdf", "-"], encoding="utf-8")
    assert (
        "Overfull" not in (tmp_path / "paper.log").read_text("latin-1").split("The wide table")[1]
    )
    assert text.count("50.0%") == len(NAMES) + 104
    for part in (NAMES[0], r"\input{x} 5%", "*/ --flag", "[1](x)", "S102", "The figure"):
        assert part in text
