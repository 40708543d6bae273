"""The command line: `coneprog solve`, `coneprog info` and `coneprog convert`."""

import contextlib
import errno
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from .._calls.call import coneprog
from .._formats import read, write, writer_for
from .._formats.errors import printable
from .._model.options import optimoptions
from .arguments import FAILURE, INTERRUPTED, VERDICTS, make_parser
from .reports import (
    describe_problem,
    describe_result,
    plot_format,
    problem_text,
    result_text,
    to_json,
    write_plot,
    write_solution,
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    parsed = make_parser().parse_args(arguments)
    command = {"solve": _solve, "info": _info, "convert": _convert}[parsed.command]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_: _tell(f"warning: {message}")
            code = command(parsed)
        print(end="", flush=True)
        return code
    except BrokenPipeError:
        # The reader has left. Python flushes once more at exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except (ValueError, ImportError) as error:
        _tell(f"error: {error}")
    except MemoryError as error:
        _tell(f"error: out of memory. {error}".strip())
    except KeyboardInterrupt:
        _tell("interrupted")
        return INTERRUPTED
    return FAILURE


def _tell(message: str) -> None:
    print(f"coneprog: {printable(message)}", file=sys.stderr)


def _solve(parsed: Namespace) -> int:
    # A mistake in an output's name should not cost a whole solve.
    _check_outputs(parsed.file, parsed.solution, parsed.plot)
    image_format = None if parsed.plot is None else plot_format(parsed.plot)
    problem = read(parsed.file, max_size=parsed.max_size)
    options = optimoptions(problem.options or "coneprog", **parsed.options)
    display = options.Display
    if display == "final":
        options.Display = "off"  # The report below has the verdict.
    with contextlib.redirect_stdout(sys.stderr if parsed.json else sys.stdout):
        result = coneprog(problem, options=options)
    # The answer is shown first, so that a file which cannot be written does not lose it.
    try:
        if parsed.json:
            print(to_json(describe_result(result)))
        elif display in ("final", "iter"):
            print(result_text(problem, result, with_message=display == "final"))
    finally:
        if parsed.solution is not None:
            write_solution(result, parsed.solution)
        if image_format is not None:
            write_plot(result, parsed.plot, image_format)
    return VERDICTS[result.exitflag].code


def _info(parsed: Namespace) -> int:
    facts = describe_problem(read(parsed.file, max_size=parsed.max_size))
    print(to_json(facts) if parsed.json else problem_text(facts))
    return 0


def _convert(parsed: Namespace) -> int:
    _check_outputs(parsed.file, parsed.output)
    writer_for(parsed.output)
    write(read(parsed.file, max_size=parsed.max_size), parsed.output)
    return 0


def _check_outputs(source: str, *paths: str | None) -> None:
    """Refuse outputs that have no place, or that would replace the input or each other."""
    outputs = [path for path in paths if path is not None]
    for count, path in enumerate(outputs):
        if _same_file(path, source):
            raise ValueError(f"{path} is the input file; choose another name for the output")
        if any(_same_file(path, earlier) for earlier in outputs[:count]):
            raise ValueError(f"{path} is named for two outputs")
        target = os.path.realpath(path)
        if os.path.isdir(target):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        if not os.path.isdir(os.path.dirname(target)):
            raise OSError(errno.ENOENT, "Its folder does not exist", path)


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)
