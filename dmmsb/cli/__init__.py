"""The `dmmsb` command. It parses, calls the library and prints; it holds no logic."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from .._startup import end_of_startup
from .._version import __version__
from ..errors import InputError, MissingExtraError
from . import demo, fit, info, predict, report, select, simulate, update
from .console import say, show_warning, sturdy_streams

_COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (fit, update, select, predict, report, simulate, demo, info)
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dmmsb", description="Find the roles that nodes play in a network that changes."
    )
    parser.add_argument("--version", action="version", version=f"dmmsb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for bad input, 1 for a failure."""
    args = build_parser().parse_args(arguments)
    with warnings.catch_warnings(), sturdy_streams():
        warnings.showwarning = show_warning
        try:
            end_of_startup()
            args.run(args)
            sys.stdout.flush()
        except (InputError, MissingExtraError) as error:
            say(f"error: {error}")
            return 2
        except OSError as error:
            say(f"error: {error}; check the disk's free space and permissions")
            return 1
        except MemoryError:
            say("error: out of memory; use fewer roles, longer periods or a larger machine")
            return 1
        except KeyboardInterrupt:
            say("interrupted")
            return 130
    return 0
