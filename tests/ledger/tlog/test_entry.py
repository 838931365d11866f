import hashlib
import json
import struct
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from ledger.tlog import Entry, commitment, leaf_hash
from ledger.tlog.canonical import canonical
from tests.support.needs import shared

FIRST = Entry(index=0, previous=None, time=datetime(2026, 1, 2, tzinfo=UTC), kind="check")
FIRST_BYTES = (
    b'{"actor":null,"agreements":[],"data":{},"dataset":null,"format":1,"index":0,'
    b'"kind":"check","outcome":null,"parties":[],"previous":null,"sealed":{},'
    b'"time":"2026-01-02T00:00:00.000000Z"}'
)

values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**53) + 1, 2**53 - 1) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


def test_the_bytes_of_format_1_never_change():
    assert FIRST.to_bytes() == FIRST_BYTES
    assert leaf_hash(FIRST_BYTES) == hashlib.sha256(b"\0" + FIRST_BYTES).digest()


def test_a_commitment_is_the_hmac_of_the_canonical_value():
    key = b"0123456789abcdef".ljust(64, b"\0")
    inner = hashlib.sha256(bytes(b ^ 0x36 for b in key) + '["é"]'.encode()).digest()
    outer = hashlib.sha256(bytes(b ^ 0x5C for b in key) + inner).hexdigest()
    assert commitment(b"0123456789abcdef", ["é"]) == outer


@pytest.mark.parametrize("name", ["arrays", "french", "unicode", "weird"])
def test_canonical_bytes_are_those_of_rfc_8785(name):
    folder = shared("data/ledger/jcs-rfc8785")
    value = json.loads((folder / "input" / f"{name}.json").read_bytes())
    assert canonical(value) == (folder / "output" / f"{name}.json").read_bytes()


@pytest.mark.parametrize("name", ["structures", "values"])
def test_the_vectors_with_floats_are_refused_though_the_encoder_spells_them_rightly(name):
    folder = shared("data/ledger/jcs-rfc8785")
    value = json.loads((folder / "input" / f"{name}.json").read_bytes())
    assert rfc8785.dumps(value) == (folder / "output" / f"{name}.json").read_bytes()
    with pytest.raises(ValueError, match="no floats"):
        canonical(value)


def test_the_encoder_spells_numbers_as_ecmascript_does():
    lines = shared("data/ledger/jcs-rfc8785/es6-numbers-10k.txt").read_text().split()
    assert len(lines) == 10_000
    for bits, text in (line.split(",") for line in lines):
        assert rfc8785.dumps(struct.unpack(">d", bytes.fromhex(bits.zfill(16)))[0]) == text.encode()


@given(st.dictionaries(st.text(), values, max_size=3))
def test_an_entry_reads_back_as_it_was_written(data):
    entry = replace(FIRST, data=data)
    assert Entry.from_bytes(entry.to_bytes()) == entry


def test_a_float_is_refused_however_deep():
    with pytest.raises(ValueError, match="no floats"):
        replace(FIRST, data={"a": [{"b": 1.0}]}).to_bytes()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"index":0', b'"index": 0', "not canonical"),
        (b'"index":0', b'"index":false', "wrong type"),
        (b'"format":1', b'"format":2', "format version is 2"),
        (b'"format":1', b'"format":true', "not canonical"),
        (b'"actor":null,', b"", "missing or unknown members: actor"),
        (b".000000Z", b"Z", "not canonical"),
        (b"{", b"", "not JSON"),
    ],
)
def test_only_the_one_spelling_of_an_entry_is_read(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        Entry.from_bytes(FIRST_BYTES.replace(old, new, 1))


_leaves = st.none() | st.booleans() | st.integers(-(2**53) + 1, 2**53 - 1) | st.text()
_texts = st.text(max_size=4) | st.sampled_from(["\uffff", "\U0001f600", "\x7f", '":1.5', "1", "a"])


@given(
    st.recursive(_leaves | _texts, lambda inner: st.lists(inner) | st.dictionaries(_texts, inner))
)
def test_the_quick_way_to_canonical_bytes_is_rfc_8785(value):
    assert canonical(value) == rfc8785.dumps(value)


@pytest.mark.parametrize("value", [1.0, [1e30], {"a": [0, -0.5]}, {"a": 2**53}, {10: 1, 9: 2}])
def test_the_quick_way_refuses_what_the_slow_way_does(value):
    with pytest.raises(ValueError):  # noqa: PT011
        canonical(value)
