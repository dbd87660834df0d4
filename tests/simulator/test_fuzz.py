"""Whatever bytes arrive, an instrument answers or queues an error. The sockets are left out, for speed."""

import os
import random
import re
import warnings

import pytest
from simulator_helpers import block, network_block

from helpers import random_network
from sim_instrument import MODELS
from sim_instrument.device import Hangup
from sim_instrument.parser import ScpiError, units

ROUNDS = int(os.environ.get("VNAKIT_FUZZ_ROUNDS", "1500"))
WORDS = [
    *b"""0 1 2 3 5 -1 17 1.5 1e9 2GHZ 1e308 -1e308 1e-320 99999999999 MIN MAX ON OFF TRUE LIN LOG POW CW SEGM FSEGM HOLD
    SING GRO CONT BUS MAN IMM INT ASC REAL REAL32 SWAP SDATA FDATA UCD GDEL SWR S11 S21 R1 B USR A1 PORT1 ED ED1
    EP2L EDIR SSTOP TOSM FOP NAME 'S21' 'a2/b2,1' 'A1D2' 'Trc1' 'CH1_S11_1' 'x' '' '1' '1,2' 'SRCMATCH' 0,0,1,1
    1,2,1e9,2e9 5,0,1,1,1,0,1,1e9,2e9,3,100,-10,0""".split(),
    b"'\xb5\xff'",
    block(bytes(32)),
    block(b"\xff" * 32),
    network_block(random_network(1, ports=1, f=[1e9])),
]
SHELL = b"scan|scan 1000000 9000000|sweep|sweep start|data|frequencies|cal|cal on|power|bandwidth|edelay|pause|resume"
OPCODES = [0, 0x0D, 0x10, 0x12, 0x18, 0x18, 0x20, 0x21, 0x22, 0x23, 0x28]


def spelt(rng, pattern):
    kept = re.sub(r"\[([^\]]*)\]", lambda optional: rng.choice(["", optional[1]]), pattern)
    return re.sub(r"#|\|\w+", lambda found: rng.choice(["", "", "1", "2"]) if found[0] == "#" else "", kept).encode()


def accepted(rng, converter):
    """Return a word that a converter takes, so that the fuzz gets past the checks of type."""
    for word in rng.sample(WORDS, len(WORDS)):
        try:
            converter(next(units(b"X " + word)).arguments[0])
        except ScpiError:
            continue
        return word
    return rng.choice(WORDS)


def plausible(rng, model, device):
    if model == "nanovna":
        return b" ".join([rng.choice(SHELL.split(b"|")), *rng.choices(WORDS[:14], k=rng.randrange(3))]) + b"\r"
    if device.serial_port:
        return bytes([rng.choice(OPCODES), rng.choice([0, 0x10, 0x20, 0x22, 0x30, 0x30, 0x40])]) + rng.randbytes(1)
    command = rng.choice(device.table.commands)
    words = [accepted(rng, converter) for converter in command.converters] + rng.choices(WORDS, k=rng.random() < 0.2)
    separator = b" " if model == "librevna" else b","
    return (
        b":" * (command.pattern[0] != "*") + spelt(rng, command.pattern) + b" " + separator.join(words)
    ).strip() + b"\n"


def mutated(rng, data):
    for _ in range(rng.choice([0, 0, 0, 1, 1, 4])):
        at = rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.randbytes(1), rng.choice(WORDS), bytes([rng.choice(b"#;:,?*'\" \n")]), data[:at]])
        data = data[:at] + new + data[at + rng.randrange(3) :]
    return data


def leave(seconds):
    raise Hangup  # a client that will not wait for a trigger that never comes


@pytest.mark.parametrize("model", MODELS)
def test_mutated_commands_give_only_replies_and_queued_errors(make_vna_simulator, model):
    rng, device = random.Random(model + os.environ.get("VNAKIT_FUZZ_SEED", "")), make_vna_simulator(model)._device
    framer, answered = device.framer(), 0
    for round_number in range(ROUNDS):
        if round_number % 20 == 0:
            framer = device.framer()  # a mutated header may have promised a long block
        framer.feed(mutated(rng, plausible(rng, model, device)))
        try:
            while (message := framer.pop()) is not None:
                with device.lock, warnings.catch_warnings(action="error", category=RuntimeWarning):
                    device.begin(message, leave)
                    answered += bool(device.execute(message).chunks)
                    for channel in getattr(device, "channels", {}).values():
                        if channel.points > 1000:  # long sweeps would spend the time and find nothing new
                            channel.points = 2
                            channel.forget()
        except Hangup:
            framer = device.framer()
    assert answered > ROUNDS / 30
    assert device.settings()
