"""Tables: built from statistical results, and turned into text for the page and for CSV."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from fastmi._files import csv_text
from fastmi.report.document import Table
from fastmi.stats import Comparison, Effect

LONG_TEXT = 32  # characters, beyond which a cell's text wraps


def anova_table(name: str, caption: str, effects: Iterable[Effect]) -> Table:
    """One row per effect, with the Greenhouse-Geisser columns where they change anything."""
    listed = list(effects)
    header = ["Effect", "Sum of squares", "df", "Error df", "F", "p", "GG epsilon", "p (GG)"]
    width = len(header) if any(e.epsilon < 1 for e in listed) else len(header) - 2
    rows = [
        [e.name, e.sum_squares, e.df, e.error_df, e.f, e.p_value, e.epsilon, e.p_corrected][:width]
        for e in listed
    ]
    formats = {"F": ".2f", "p": "p", "GG epsilon": ".2f", "p (GG)": "p"}
    formats = {column: spec for column, spec in formats.items() if column in header[:width]}
    return Table(name, caption, header[:width], rows, formats)


def comparison_table(
    name: str, caption: str, comparisons: Iterable[Comparison], spec: str = "+z.1%"
) -> Table:
    """One row per pair. ``spec`` formats the difference and its interval."""
    header = ["First", "Second", "Difference", "Low", "High", "p", "Corrected p", "Differ"]
    rows = [
        [c.first, c.second, c.difference, c.low, c.high, c.p_value, c.p_corrected, c.significant]
        for c in comparisons
    ]
    formats = dict.fromkeys(header[2:5], spec) | dict.fromkeys(header[5:7], "p")
    return Table(name, caption, header, rows, formats)


def cell_text(value: Any, spec: str | None = None) -> str:
    """A value as the page shows it."""
    if _is_missing(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    if spec == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, spec or ("d" if isinstance(value, Integral) else ".4g"))


def text_rows(table: Table) -> list[list[str]]:
    specs = [table.formats.get(column) for column in table.header]
    return [list(map(cell_text, row, specs)) for row in table.rows]


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers, and so are aligned to the right."""
    return [
        any(isinstance(row[i], Real) and not isinstance(row[i], bool) for row in table.rows)
        for i in range(len(table.header))
    ]


def table_csv(table: Table) -> str:
    return csv_text(table.header, ([_csv_cell(cell) for cell in row] for row in table.rows))


def _csv_cell(value: Any) -> object:
    if _is_missing(value):
        return None
    # Anything but a number goes as text, which csv_text keeps a spreadsheet from running.
    return value if isinstance(value, Real) else str(value)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))
