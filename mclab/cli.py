"""The ``mclab`` command."""

import argparse
import sys
from collections.abc import Sequence

from mclab import __version__, start
from mclab.grading.commands import add_commands
from mclab.publishing.commands import add_commands as add_publishing_commands

#: The lesson with which the course that comes with mclab opens.
FIRST_LESSON = "00_start_here.ipynb"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = _parser()
    ours, for_jupyter = _split_off_jupyter_options(list(sys.argv[1:] if argv is None else argv))
    args = parser.parse_args(ours, argparse.Namespace(jupyter_options=for_jupyter))
    if "run" not in args:
        parser.print_help()
        return 0
    status: int = args.run(args)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mclab", description="A course on Monte Carlo integration. Begin with: mclab start"
    )
    parser.add_argument("--version", action="version", version=f"mclab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    start.add_commands(commands)
    add_publishing_commands(commands)
    add_commands(commands)
    return parser


def _split_off_jupyter_options(words: list[str]) -> tuple[list[str], list[str]]:
    # parse_known_args would take the value in "start --ip localhost" for the folder.
    if words[:1] == ["start"]:
        for index, word in enumerate(words):
            if word.startswith("-") and word.partition("=")[0] not in start.OPTIONS:
                return words[:index], words[index:]
    return words, []
