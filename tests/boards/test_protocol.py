import binascii
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.boards.protocol import (
    LONGEST_PACKET,
    NUMBERS,
    Kind,
    Packet,
    Parser,
    Status,
    pack_words,
    unpack_words,
)
from eigenrac.boards.selftest import expected_checksum, prbs, stimulus
from eigenrac.model import core
from eigenrac.model.config import ARCHITECTURES, CASES, ROUNDINGS, Config
from eigenrac.model.errors import EigenracError

digits = st.lists(st.integers(0, 127), max_size=40).map(bytes)
packets = st.builds(Packet, st.sampled_from(Kind), st.integers(0, NUMBERS - 1), digits)

# What the first release's iCEstick sends when it starts. Bitstreams outlive releases.
VERSION_1_GREETING = bytes.fromhex("c1000001190005100012000101090a011508471903456f75347aff")


def test_a_version_1_bitstream_is_understood_and_still_matches_the_model():
    (packet,) = Parser().feed(VERSION_1_GREETING)
    status = Status.decode(packet.body)
    assert (packet.kind, packet.number) == (Kind.STATUS, 0)
    assert status == Status(Config(25), True, 512, 1024, True, expected_checksum(status))


def test_a_packet_is_laid_out_as_the_docs_say():
    crc = binascii.crc32(b"\x83\x2c\x02\x05") + (7 << 32)
    check = bytes(crc // 128**place % 128 for place in range(5))
    assert Packet(Kind.DECODE, 300, b"\x05").encode() == b"\x83\x2c\x02\x05" + check + b"\xff"


def test_fields_abut_from_the_lowest_bit_up():
    assert pack_words(np.array([[1, -1], [-8, 7]]), 4) == bytes([0x71, 1, 0x78, 0])


@given(st.integers(1, 8), st.integers(4, 40), st.integers(0, 99))
def test_words_survive_packing(fields, width, seed):
    top = 1 << (width - 1)
    codes = np.random.default_rng(seed).integers(-top, top, (5, fields))
    codes[0], codes[1] = -top, top - 1
    body = pack_words(codes, width)
    assert max(body) < 0x80
    assert np.array_equal(unpack_words(body, fields, width), codes)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.binary(max_size=30), packets), max_size=5), st.integers(1, 50))
def test_packets_are_found_among_any_bytes_in_any_pieces(stream, piece):
    line = b"".join(junk + packet.encode() for junk, packet in stream)
    parser = Parser()
    found = [p for k in range(0, len(line), piece) for p in parser.feed(line[k : k + piece])]
    assert found == [packet for _, packet in stream]


@settings(max_examples=500)
@given(packets, st.lists(st.tuples(st.integers(0, 60), st.integers(0, 2), st.binary(max_size=2))))
def test_no_damage_makes_a_different_packet(packet, edits):
    line = bytearray(packet.encode())
    for place, removed, added in edits:
        place %= len(line) + 1
        line[place : place + removed] = added
    assert Parser().feed(bytes(line)) in ([], [packet])


def test_every_single_bit_error_is_caught():
    line = Packet(Kind.SAMPLES, 77, bytes(range(30))).encode()
    for bit in range(8 * len(line)):
        spoilt = bytearray(line)
        spoilt[bit // 8] ^= 1 << bit % 8
        assert Parser().feed(bytes(spoilt)) == []


def test_an_endless_packet_is_dropped_and_the_next_is_found():
    parser, endless = Parser(), Packet(Kind.SAMPLES, 1, bytes(2 * LONGEST_PACKET)).encode()
    assert parser.feed(endless[:-10]) == []
    assert parser.feed(endless[-10:] + Packet(Kind.STATUS, 2).encode()) == [Packet(Kind.STATUS, 2)]


@pytest.mark.parametrize("users", CASES)
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_a_status_carries_the_whole_configuration(users, rounding, arch):
    status = Status(
        Config(256, users, 24, 6, 23, rounding, arch), False, 2048, 4096, True, 2**32 - 2
    )
    assert Status.decode(status.encode()) == status


@settings(max_examples=300)
@given(st.dictionaries(st.integers(0, 17), st.integers(0, 127), max_size=3), st.integers(0, 22))
def test_any_status_gives_a_result_or_a_clear_error(changes, length):
    body = bytearray(Status(Config(25), False, 512, 1024).encode() + bytes(4))
    for place, digit in changes.items():
        body[place] = digit
    for candidate in (body[:length], body[:18]):
        try:
            status = Status.decode(bytes(candidate))
        except EigenracError as error:
            assert "the board" in str(error)
        else:
            assert status.parts <= 128


def test_a_newer_protocol_is_refused():
    with pytest.raises(EigenracError, match=r"version 4 .* upgrade eigenrac"):
        Status.decode(b"\x04" + bytes(40))


def test_the_stimulus_is_prbs_31_and_covers_the_whole_range():
    bits = prbs(5000)
    assert np.array_equal(bits[31:], bits[3:-28] ^ bits[:-31])
    assert np.unique(stimulus(Config(16, bits=4), 20)).tolist() == list(range(-8, 8))


def test_the_checksum_is_that_of_a_shift_register_a_word_at_a_time():
    status = Status(Config(5, users="123", bits=6), False, 512, 64)
    width = core.decoder_format(status.config).width
    users = core.decode_codes(status.config, stimulus(status.config, 13))
    register = stream = 0
    for time, word in enumerate(users.swapaxes(1, 2).reshape(-1, 6)[:64].tolist()):
        register = register >> 1 ^ sum(code % 2**width << k * width for k, code in enumerate(word))
        stream |= (register & 1 ^ (time % 5 == 4)) << time
    assert expected_checksum(status) == binascii.crc32(stream.to_bytes(8, "little"))


def test_each_core_option_changes_the_checksum():
    changes = [{}, {"n": 32}, {"users": "123"}, {"bits": 15}, {"guard_bits": 1}]
    changes += [{"twiddle_bits": 17}, {"rounding": "truncate"}, {"arch": "compact"}]
    statuses = [Status(replace(Config(16), **change), False, 512, 4096) for change in changes]
    assert len(set(map(expected_checksum, statuses))) == len(changes)
