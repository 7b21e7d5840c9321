"""Reading a study's tables."""

import csv

from fastmi.report.document import Table


def table(result, name):
    """The rows of one of a result's tables, without drawing its plots."""
    blocks = [block for section in result._report.sections for block in section.blocks]
    (found,) = [block for block in blocks if isinstance(block, Table) and block.name == name]
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def read_csv(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))
