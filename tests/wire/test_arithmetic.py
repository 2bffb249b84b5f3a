import random
from fractions import Fraction
from math import log2

import pytest
from construct import StreamError
from hypothesis import given
from hypothesis import strategies as st

from wire.framing.arithmetic import CERTAIN, Decoder, encode

RUNS = st.lists(st.tuples(st.text("01", max_size=60), st.integers(1, CERTAIN - 1)), max_size=6)


def decoded(digits, runs):
    decoder = Decoder(digits)
    return [("".join(decoder.read(chance) for _ in symbols), chance) for symbols, chance in runs]


@given(RUNS, st.text("01", max_size=40))
def test_a_code_decodes_whatever_follows_it(runs, after):
    assert decoded(encode(runs) + after, runs) == runs


@given(st.text("01", max_size=8), st.integers(1, 7))
def test_the_code_lies_in_the_interval_that_exact_fractions_give(symbols, eighths):
    low, width, chance = Fraction(0), Fraction(1), Fraction(eighths, 8)
    for symbol in symbols:
        if symbol == "1":
            low, width = low + width * (1 - chance), width * chance
        else:
            width *= 1 - chance
    digits = encode([(symbols, CERTAIN * eighths // 8)])
    fraction, last_digit = Fraction(int(digits, 2), 2 ** len(digits)), Fraction(1, 2 ** len(digits))
    assert low <= fraction < fraction + last_digit <= low + width


@pytest.mark.parametrize("chance", [0.01, 0.3679, 0.5, 0.9])
def test_a_code_is_within_two_bits_of_the_information_in_it(chance):
    rng = random.Random(1)
    symbols = "".join(rng.choices("10", [chance, 1 - chance], k=5000))
    scaled = round(chance * CERTAIN)
    p = scaled / CERTAIN
    information = -symbols.count("1") * log2(p) - symbols.count("0") * log2(1 - p)
    assert information - 0.01 <= len(encode([(symbols, scaled)])) <= information + 2.01


def test_a_decoder_does_not_invent_symbols_past_the_end():
    runs = [("0110100" * 9, CERTAIN // 2)]
    with pytest.raises(StreamError):
        decoded(encode(runs)[:-1], runs)
