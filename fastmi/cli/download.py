"""fastmi download: fetch a public data set."""

import argparse
from typing import Any

from fastmi.cli.console import say

HELP = "download PhysioNet's eegmmidb recordings and check them"
EXAMPLE = "fastmi download eegmmidb data --subjects 1-12 --runs 4,8,12"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", choices=["eegmmidb"], help="the data set")
    parser.add_argument("folder", metavar="DIR", help="where to put it")
    parser.add_argument("--subjects", metavar="1-12,15", help="subject numbers (default: all)")
    parser.add_argument(
        "--runs",
        metavar="4,8,12",
        help="run numbers (default: baseline 1, movement 3,7,11 and imagery 4,8,12)",
    )
    parser.add_argument(
        "--include-excluded",
        action="store_true",
        help="also fetch subjects 43, 84, 88, 89, 92 and 100",
    )
    parser.add_argument("--base-url", metavar="URL", help="a mirror to use instead of PhysioNet")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from fastmi.datasets.download import download_eegmmidb
    from fastmi.datasets.finding import parse_subjects

    chosen: dict[str, Any] = {
        key: parse_subjects(text)
        for key in ("subjects", "runs")
        if (text := getattr(args, key)) is not None
    }
    if args.base_url is not None:
        chosen["base_url"] = args.base_url
    with tqdm(desc="Downloading", unit="file", leave=False, delay=0.5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = download_eegmmidb(
            args.folder, include_excluded=args.include_excluded, progress=show, **chosen
        )
    say(
        f"{args.folder}: {len(result.fetched)} downloaded, {len(result.kept)} already there; "
        "every file matches its checksum."
    )
    if result.excluded:
        say(
            f"Left out subjects {', '.join(map(str, result.excluded))}, as the ERD study does; "
            "--include-excluded fetches them."
        )
    return 0
