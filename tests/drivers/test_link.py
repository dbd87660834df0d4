"""The SCPI link against a scripted peer, over pyvisa-py's socket and over the calls that any VISA back end has."""

import logging
import threading
import time

import numpy as np
import pytest
from drivers_helpers import IMPATIENT, PATIENT, refused, scripted_instrument

from vnakit_drivers import visa
from vnakit_drivers.link import block, open_link

IDN = {"*IDN?": b"Maker,Model,1,2\n"}
VALUES = np.frombuffer(b"\n\n;#\r\n\xf0\x3f" * 6, "<f8")  # numbers near 1, full of bytes that mean something in text
BLOCK = block(VALUES)


@pytest.fixture(params=["socket", "visa"])
def link_to(request, monkeypatch):
    if request.param == "visa":
        monkeypatch.setattr(visa, "_own_socket", lambda resource: None)
    links = []

    def connect(address):
        links.append(link := open_link(address, backend="@py", timeout=PATIENT))
        link.identify()
        return link

    yield connect
    for link in links:
        link.close()


def in_fragments(connection):
    for k in range(0, len(BLOCK), 11):
        connection.sendall(BLOCK[k : k + 11])
        time.sleep(0.002)
    connection.sendall(b"\n")


def late_terminator(connection):
    connection.sendall(BLOCK)
    time.sleep(0.1)
    connection.sendall(b"\r\n")


@pytest.mark.parametrize(
    "reply",
    [BLOCK + b"\n", BLOCK + b"\r\n", BLOCK, b"#9000000048" + VALUES.tobytes() + b"\n", in_fragments, late_terminator],
    ids=["LF", "CRLF", "unterminated", "padded header", "fragments", "late terminator"],
)
def test_a_block_is_read_by_its_declared_length(link_to, reply):
    with scripted_instrument(IDN | {"DATA?": reply, "NAME?": b"name\n"}) as address:
        link = link_to(address)
        for _ in range(2):
            assert np.array_equal(link.query_values("DATA?", 6), VALUES)
        assert link.query("NAME?") == "name"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (BLOCK[:-9], "sent only|did not reply"),
        (BLOCK[:-1] + b"\n", "shorter than its header"),
        (BLOCK + b"extra\n", "longer than its header"),
        (block(VALUES[:4]) + b"\n", "32 bytes where 6"),
        (b"1.0,2.0,3.0\n", "where a binary block was due"),
        (b"#0" + VALUES.tobytes() + b"\n", "where a binary block was due"),
    ],
    ids=["cut", "cut by one byte", "too long", "too few points", "text", "no length"],
)
def test_a_bad_block_is_an_error_and_spoils_no_later_reply(link_to, reply, cause):
    with scripted_instrument(IDN | {"DATA?": reply, "NAME?": b"name\n"}) as address:
        link = link_to(address)
        link.timeout = IMPATIENT if "did not" in cause else PATIENT
        with refused(cause):
            link.query_values("DATA?", 6)
        link.timeout = PATIENT
        assert link.query("NAME?") == "name"


def test_a_late_reply_never_answers_the_next_query(link_to):
    release = threading.Event()

    def late(connection):
        release.wait(PATIENT)
        connection.sendall(b"late\n")

    with scripted_instrument(IDN | {"SLOW?": late, "NAME?": b"name\n"}) as address:
        link = link_to(address)
        link.timeout = IMPATIENT
        with refused(r"did not reply within 0.02 s of 'SLOW\?'"):
            link.query("SLOW?")
        release.set()
        link.timeout = PATIENT
        assert link.query("NAME?") == "name"


def test_another_instrument_at_the_same_address_is_refused(link_to):
    replies = dict(IDN)
    with scripted_instrument(replies) as address:
        link = link_to(address)
        link.drop()
        replies["*IDN?"] = b"Maker,Model,other serial,2\n"
        with refused("other serial"):
            link.write("SOUR:POW 10")


@pytest.mark.parametrize("greeting", [b"100 Connection accepted ", b"100 Connection accepted\r\n"])
def test_a_greeting_is_not_part_of_the_identity(link_to, greeting):
    with scripted_instrument({"*IDN?": greeting + b"ANRITSU,MS4644B,1,V2\n"}) as address:
        assert link_to(address).identify().manufacturer == "ANRITSU"


def test_traffic_goes_to_logging(link_to, caplog):
    with scripted_instrument(IDN | {"DATA?": BLOCK + b"\n"}) as address, caplog.at_level(logging.DEBUG, "vnakit.scpi"):
        link_to(address).query_values("DATA?")
    traffic = [record.getMessage().removeprefix(address) for record in caplog.records if record.name == "vnakit.scpi"]
    assert traffic == [" <- *IDN?", " -> Maker,Model,1,2", " <- DATA?", " -> <block of 48 bytes>"]
