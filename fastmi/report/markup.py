"""Tables and paragraphs as Markdown and LaTeX, in which users' text stays text."""

import re

from fastmi.report.document import Table
from fastmi.report.tables import LONG_TEXT, numeric_columns, text_rows

_ROWS_ON_A_PAGE = 35
_COLUMNS_ON_A_PAGE = 5  # at the usual size
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    # After a line break, LaTeX would take [ or * as the start of an argument.
    | {character: "{" + character + "}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "≤": r"$\leq$",
        "σ": r"$\sigma$",
    }
)


def markdown_text(text: str) -> str:
    line = _one_line(text).replace("&", "&amp;")
    line = re.sub(r"[\\`*_\[\]|~$#@]|:(?=//)|(?<=www)\.", r"\\\g<0>", line)
    return re.sub(r"<(?! )", "&lt;", line)


def latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def table_markdown(table: Table) -> str:
    """A pipe table, with its caption below in the form that Pandoc reads."""
    header, *rows = ([*map(markdown_text, row)] for row in (table.header, *text_rows(table)))
    rule = ["--:" if numeric else "---" for numeric in numeric_columns(table)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([*lines, "", f"Table: {markdown_text(table.caption)}", ""])


def table_latex(table: Table) -> str:
    """A floating table, or a longtable if it would not fit on a page."""
    texts = text_rows(table)
    long = [any(len(row[i]) > LONG_TEXT for row in texts) for i in range(len(table.header))]
    columns = "".join(
        rf"p{{{(0.9 - 0.45 * (not all(long))) / sum(long):.2f}\linewidth}}"
        if wraps
        else "lr"[right]
        for wraps, right in zip(long, numeric_columns(table), strict=True)
    )
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *texts))
    caption, head = rf"\caption{{{latex_text(table.caption)}}}", [r"\toprule", header, r"\midrule"]
    wide = len(table.header) > _COLUMNS_ON_A_PAGE
    size = r"\footnotesize\setlength{\tabcolsep}{3pt}" if wide else r"\small"
    if len(rows) > _ROWS_ON_A_PAGE:
        opening = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup" + size]
        opening += [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        opening += [*head, r"\endfirsthead", *head, r"\endhead"]
        closing = [r"\end{longtable}", r"\endgroup"]
    else:
        opening = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering" + size]
        opening += [caption, rf"\begin{{tabular}}{{{columns}}}", *head]
        closing = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*opening, *rows, r"\bottomrule", *closing, ""])


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
