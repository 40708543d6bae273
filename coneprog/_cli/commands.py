"""The command line: `coneprog solve`, `coneprog info` and `coneprog convert`."""

import contextlib
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._calls.call import coneprog
from .._formats import read, write, writer_for
from .._formats.errors import printable
from .._formats.solution import result_json, solution_bytes, solution_writer, to_json
from .._model.options import optimoptions
from .._model.problem import Problem
from .arguments import EXIT_CODES, FAILURE, INTERRUPTED, make_parser
from .reports import describe_problem, plot_bytes, plot_format, problem_text, result_text
from .streams import check_outputs, deliver, is_stdout, is_stream, readable, scratch_file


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


def _read(parsed: Namespace) -> Problem:
    with readable(parsed.file) as path:
        return read(path, parsed.format, parsed.integers, max_size=parsed.max_size)


def _solve(parsed: Namespace) -> int:
    # A mistake in an output's name should not cost a whole solve.
    check_outputs(parsed.file, parsed.solution, parsed.plot, "-" if parsed.json else None)
    if parsed.solution is not None:
        solution_writer(parsed.solution, parsed.solution_format)
    image_format = None if parsed.plot is None else plot_format(parsed.plot)
    problem = _read(parsed)
    options = optimoptions(problem.options or "coneprog", **parsed.options)
    display = options.Display
    if display == "final":
        options.Display = "off"  # The report below has the verdict.
    screen = sys.stderr if parsed.json or is_stdout(parsed.solution) else sys.stdout
    with contextlib.redirect_stdout(screen):
        result = coneprog(problem, options=options)
    # The answer is shown first, so that a file which cannot be written does not lose it.
    try:
        if parsed.json:
            print(result_json(result, problem.names))
        elif display in ("final", "iter"):
            print(result_text(problem, result, with_message=display == "final"), file=screen)
    finally:
        if parsed.solution is not None:
            content = solution_bytes(result, parsed.solution, problem, parsed.solution_format)
            deliver(content, parsed.solution)
        if image_format is not None:
            deliver(plot_bytes(result, image_format), parsed.plot)
    return EXIT_CODES[result.exitflag]


def _info(parsed: Namespace) -> int:
    facts = describe_problem(_read(parsed))
    print(to_json(facts) if parsed.json else problem_text(facts))
    return 0


def _convert(parsed: Namespace) -> int:
    check_outputs(parsed.file, parsed.output)
    if is_stdout(parsed.output) and parsed.to is None:
        raise ValueError("standard output has no extension; name the format with --to")
    writer_for(parsed.output, parsed.to)
    problem = _read(parsed)
    if not is_stream(parsed.output):
        write(problem, parsed.output, parsed.to)
        return 0
    with scratch_file(parsed.output) as path:
        write(problem, path, parsed.to)
        deliver(Path(path).read_bytes(), parsed.output)
    return 0
