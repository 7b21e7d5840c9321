"""What `--help` prints after the flags: the recipes, and an example."""

import argparse
import textwrap

from fastmi._summaries import SUMMARIES

_RECIPES, _EXAMPLE = "recipes (for live use, take adaptive):", "example:"
_COLUMN = 24  # where argparse starts the help of each flag


def epilog(example: str, recipes: bool) -> str:
    """The end of a help page, for `HelpFormatter` to lay out."""
    lines = textwrap.indent(textwrap.dedent(example).strip(), "  ")
    return f"{_RECIPES}\n" * recipes + f"{_EXAMPLE}\n{lines}"


class HelpFormatter(argparse.HelpFormatter):
    """Wraps all text but the example, whose lines must stay fit for pasting."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        if text.startswith(_RECIPES):
            return text.replace(_RECIPES, "\n".join([_RECIPES, *_recipe_rows(width), ""]))
        return text if text.startswith(_EXAMPLE) else super()._fill_text(text, width, indent)


def _recipe_rows(width: int) -> list[str]:
    return [
        textwrap.fill(
            summary,
            max(width, 2 * _COLUMN),
            initial_indent=f"  {name} ".ljust(_COLUMN),
            subsequent_indent=" " * _COLUMN,
        )
        for name, summary in SUMMARIES.items()
    ]
