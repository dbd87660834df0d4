"""pyvisa-py's own HiSLIP client, through a small gateway to the simulator's socket."""

import select
import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

import pytest
from drivers_helpers import assert_true, closed_port, dut, refused, sweep_for

import vnakit as vk

HEADER = struct.Struct("!2sBBIQ")  # "HS", type, control code, parameter, payload length
DATA, DATA_END = 6, 7
ANSWERS = {0: 1, 8: 9, 15: 16, 17: 18, 19: 23}  # initialise, clear done, message size, second channel, clear


class Gateway(socketserver.BaseRequestHandler):
    def handle(self):
        simulator = self.server.simulator
        with socket.create_connection((simulator.host, simulator.port)) as instrument, suppress(OSError, struct.error):
            for connection in (instrument, self.request):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = instrument.makefile("rb")
            while True:
                if instrument in select.select([instrument, self.request], [], [])[0]:
                    self.send(DATA_END, self.message_id, self.reply(replies).removesuffix(self.server.omitted))
                    continue
                _, kind, _, parameter, size = HEADER.unpack(self.receive(HEADER.size))
                payload = self.receive(size)
                if kind in (DATA, DATA_END):
                    self.message_id = parameter
                    instrument.sendall(payload)
                else:
                    self.send(ANSWERS[kind], 0, payload if kind == 15 else b"")

    def receive(self, size):
        data = b""
        while len(data) < size and (part := self.request.recv(size - len(data))):
            data += part
        return data

    def send(self, kind, parameter, payload):
        self.request.sendall(HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload)

    def reply(self, replies):
        if not (first := replies.read(1)):
            raise ConnectionResetError
        if first != b"#":
            return first + replies.readline()
        width = replies.read(1)
        length = replies.read(int(width))
        return first + width + length + replies.read(int(length) + 1)


@contextmanager
def over_hislip(simulator, omitted=b""):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Gateway) as server:
        server.simulator, server.omitted, server.daemon_threads = simulator, omitted, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            with vk.connect(f"TCPIP::127.0.0.1::hislip0,{server.server_address[1]}::INSTR", backend="@py") as vna:
                yield vna
        finally:
            server.shutdown()


@pytest.mark.parametrize("omitted", [b"", b"\n"], ids=["LF and END", "END alone"])
def test_long_blocks_and_an_upload_pass_through_hislip(make_vna_simulator, omitted):
    simulator = make_vna_simulator("pna", noise=False)
    simulator.attach(dut(f=[1e9]))
    with over_hislip(simulator, omitted) as vna:
        sweep = vna.configure(vk.Sweep.linear(1e9, 9e9, 10_001))
        assert_true(vna, vna.acquire(), simulator)
        vna.upload(simulator.true_terms(sweep.f))


def test_a_hislip_session_waits_out_a_slow_sweep_and_recovers_from_faults(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False, realtime=True)
    with over_hislip(simulator) as vna:
        vna.configure(sweep_for(vna, if_bandwidth=100))
        for fault, cause in [("drop", "Lost the connection"), ("stall", "did not finish")]:
            simulator.inject(fault, on="MODE SING")
            with refused(cause):
                vna.acquire(timeout=0.3)
            simulator.attach(dut(seed=len(fault)))
            assert_true(vna, vna.acquire(), simulator)


def test_an_unreachable_hislip_instrument_is_one_clear_error():
    with refused("^Cannot reach the instrument at .*hislip0.* Check the address"):
        vk.connect(f"TCPIP::127.0.0.1::hislip0,{closed_port()}::INSTR", backend="@py")
