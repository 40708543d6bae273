"""Damaged files are read or refused, and nothing else. `make sanitize` watches the compiled part.

CONEPROG_FUZZ=50 runs fifty times as many cases.
"""

import contextlib
import os
import random
import re

import numpy as np
import pytest

from coneprog import FileFormatError
from coneprog._ext.formats.lp_syntax import Statements, Token, Unexpected, tokens
from tests.support.format_samples import CONIC_MPS, LP, PACKERS, SDPA, read_quietly

ROUNDS = int(os.environ.get("CONEPROG_FUZZ", "1"))
CONIC_LP = LP.replace(
    "Bounds", " disc: x[1] + [ y^2 + y * z + z^2 ] <= 9\n [ y^2 - x * t ] <= 0\nBounds"
).replace("End", "Generals\n x\nBinaries\n b\nEnd")
SAMPLES = {"a.lp": CONIC_LP, "a.mps": CONIC_MPS, "a.dat-s": SDPA + "*INTEGER\n*1\n*RANK1\n*1\n"}
ODD_WORDS = b"-1 0 1e308 -1e308 1e-320 inf nan 1e19 1e 1e+ . \xff $ [ ] : / \\ -> \r".split(b" ")


def mutant(pieces, spares, draw):
    pieces = list(pieces)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(pieces))
        pieces[at : at + draw.randint(0, 2)] = draw.choices(spares, k=draw.randint(0, 2))
    return b"".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("unit", [rb"\s+|\S+", rb".*\n"], ids=["words", "lines"])
def test_mutants(tmp_path, name, unit):
    draw, accepted = random.Random(0), 0
    pieces = re.findall(unit, SAMPLES[name].encode())
    numbers = [at for at, piece in enumerate(pieces) if piece.isdigit()]
    for _ in range(200 * ROUNDS):
        content = mutant(pieces, pieces + ODD_WORDS, draw)
        if numbers and draw.random() < 0.3:  # Extreme values get further than broken grammar.
            chosen = draw.sample(numbers, 2)
            content = b"".join(
                draw.choice(ODD_WORDS[:8]) if at in chosen else piece
                for at, piece in enumerate(pieces)
            )
        with contextlib.suppress(FileFormatError):
            accepted += len(read_quietly(tmp_path, name, content).f) > 0
    assert 0 < accepted < 200 * ROUNDS


@pytest.mark.parametrize("extension", PACKERS)
def test_damaged_compression(tmp_path, extension):
    draw, whole, refused = random.Random(0), PACKERS[extension](LP.encode()), 0
    for _ in range(150 * ROUNDS):
        content = bytearray(whole)
        content[draw.randrange(len(content))] ^= 1 << draw.randrange(8)
        try:
            assert read_quietly(tmp_path, "a.lp", bytes(content)).f.tolist() == [1.5, -2, 0]
        except FileFormatError:
            refused += 1
    assert refused


def test_tokens_of_any_bytes_are_in_order_and_within_the_text():
    draw = random.Random(0)
    for _ in range(3000 * ROUNDS):
        text = (
            bytes(draw.choices(b"x1e.,+-<=>:[]*^/\\ \r\n\xff\0inf", k=draw.randrange(12))) + b"\n"
        )
        starts, ends, firsts, kinds = tokens(text)
        edges = [0, *np.column_stack([starts, ends]).ravel().tolist(), len(text) - 1]
        assert edges == sorted(edges)
        assert (starts < ends).all()
        assert (np.diff(firsts) > 0).all()
        assert firsts[-1] == len(kinds) == len(starts)


@pytest.mark.parametrize("section", ["objective", "constraints", "bounds"])
def test_the_grammar_on_any_tokens(section):
    draw, parsed = random.Random(0), 0
    alphabet = [*range(Token.END), *[Token.NAME, Token.NUMBER, Token.PLUS, Token.LESS] * 8]
    for _ in range(3000 * ROUNDS):
        kinds = bytes(draw.choices(alphabet, k=draw.randrange(1, 9)))
        opens_line, values = bytes(draw.choices([0, 1], k=len(kinds))), np.full(len(kinds), 2.0)
        try:
            found = Statements(section, kinds, opens_line, values, 0, len(kinds))
        except Unexpected as fault:
            at = fault.args[0]
        else:
            at, parsed = len(kinds), parsed + 1
            assert all(kinds[token] == Token.NAME for token in found.variables)
            assert (found.owners < len(found.firsts)).all()
        assert 0 <= at <= len(kinds)
    assert parsed
