"""The arguments and exit codes of the command line."""

import argparse
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from .. import __version__
from .._formats import FORMAT_NAMES
from .._formats.errors import printable
from .._formats.solution import WRITERS
from .._formats.source import DEFAULT_MAX_SIZE
from .._model.options import Options

# The exit code of the process, for each exit flag.
EXIT_CODES = {1: 0, -2: 3, -3: 4, 0: 5, -7: 6, -10: 7, 2: 8}
FAILURE = 1
INTERRUPTED = 130  # 128 + SIGINT, as shells report it
EPILOG = """\
exit codes:
  0  success; for solve, an optimal solution   4  the problem is unbounded
  1  a file or the problem cannot be used      5  iteration, node or time limit
  2  wrong arguments                           6  the step became too small
  3  the problem is infeasible                 7  numerically unstable
  130  interrupted                             8  a limit, with a feasible integer point"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation in a user's script would break as soon as a like flag was added.
        super().__init__(
            allow_abbrev=False,
            epilog=EPILOG,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **settings,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}\nSee '{self.prog} --help'.\n")


class _SetOption(argparse.Action):
    """Checks a solver option, and adds it to the dict `options`."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        value: str | float = str(values)
        with suppress(ValueError):
            value = float(value)
        try:
            Options(**{self.dest: value})
        except (TypeError, ValueError) as error:
            parser.error(str(error))
        namespace.options = {**namespace.options, self.dest: value}


def make_parser() -> argparse.ArgumentParser:
    """The parser of all three commands."""
    parser = _Parser(prog="coneprog", description="Solve, inspect and convert cone programs.")
    parser.add_argument("--version", action="version", version=f"coneprog {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{solve,info,convert}")

    def command(name: str, summary: str, source: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        added.add_argument("file", metavar=source, help="perhaps compressed; - is standard input")
        _add_format(added, "--format", FORMAT_NAMES, f"that of {source}, whatever its name")
        added.add_argument(
            "--integers", action="store_true", help="keep integer variables; else they are relaxed"
        )
        added.add_argument(
            "--max-size",
            type=_size,
            default=DEFAULT_MAX_SIZE,
            metavar="N",
            help="variables and rows that a small file may declare (default: %(default)s)",
        )
        return added

    solve = command("solve", "solve the problem in a file", "FILE")
    solve.usage = "%(prog)s [options] FILE"
    solve.add_argument("--json", action="store_true", help="print the whole result as JSON")
    solve.add_argument(
        "--solution",
        metavar="PATH",
        help="save the result: all of it in .json or .mat, names and values in .csv or .tsv, x in "
        ".npy or else as plain text; perhaps compressed; - is standard output",
    )
    _add_format(solve, "--solution-format", WRITERS, "that of --solution, whatever its name")
    solve.add_argument("--plot", metavar="PATH", help="save a convergence plot (.png, .svg, .pdf)")
    _add_solver_options(solve)
    info = command("info", "show the size and structure of a problem", "FILE")
    info.add_argument("--json", action="store_true", help="print the facts as JSON")
    convert = command("convert", "write a problem in another format", "IN")
    convert.add_argument("output", metavar="OUT", help="perhaps compressed; - is standard output")
    _add_format(convert, "--to", FORMAT_NAMES, "that of OUT, whatever its name")
    return parser


def _add_format(
    parser: argparse.ArgumentParser, flag: str, names: Collection[str], meaning: str
) -> None:
    parser.add_argument(
        flag,
        type=lambda text: text.lower().removeprefix("."),
        choices=list(names),
        metavar="FORMAT",
        help=f"{meaning}: {', '.join(names)}",
    )


def _add_solver_options(parser: argparse.ArgumentParser) -> None:
    """One flag for each option, explained by its entry in the docstring of `Options`."""
    parser.set_defaults(options={})
    group = parser.add_argument_group("solver options", "MATLAB's spelling works too: --MaxTime 60")
    defaults = Options()
    entries = dict(re.findall(r"(?ms)^ +(\w+): (.*?)\.\s*(?=^ +\w+: |\Z)", Options.__doc__ or ""))
    for name in dir(defaults):
        flag = "--" + re.sub(r"\B([A-Z])", r"-\1", name).lower()
        text = f"{entries.get(name, name)} (default: {getattr(defaults, name)})".replace("%", "%%")
        for spelling, shown in ((flag, text), (f"--{name}", argparse.SUPPRESS)):
            group.add_argument(spelling, action=_SetOption, dest=name, metavar="VALUE", help=shown)


def _size(text: str) -> int:
    with suppress(ValueError, OverflowError):
        if (size := int(float(text))) >= 0:
            return size
    raise argparse.ArgumentTypeError(f"expected a number of 0 or more, not {text!r}")
