"""The SCPI server of the LibreVNA's program: no error queue, no units, no binary data, and six digits."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from sim_instrument import values
from sim_instrument.analyzer import ChannelAnalyzer
from sim_instrument.channel import Channel, Parameter, Trace, s_parameter
from sim_instrument.commands import Command, Declaration, Setting, accessors, command, constant
from sim_instrument.display import touchstone_columns, touchstone_order
from sim_instrument.parser import Argument, ScpiError, Unit, units
from sim_instrument.scpi import SERIAL

MAX_TRACES = 200
_LIMITS = {"Frequency": "frequency", "IFBW": "bandwidth", "POWer": "power"}
_PARAMETERS = {parameter.label: parameter for parameter in (s_parameter(i, j) for i in (0, 1) for j in (0, 1))}


def _switch(argument: Argument) -> bool:
    return values.choice("TRUE ON 1 FALSE OFF 0")(argument) in ("TRUE", "ON", "1")


def _limit(name: str, limits: str, end: int) -> Command:
    return Command(f"DEVice:INFo:LIMits:{name}?", (), lambda self: getattr(self.model, limits)[end])


def _stimulus(pattern: str, get: Callable[[Channel], object], put: Callable[[LibreVna, float], None]) -> Declaration:
    def change(self: LibreVna, value: float) -> None:
        put(self, value)
        self.restart()

    return accessors(f"VNA:{pattern}", values.number, lambda self: get(self.only), change)


def _field(pattern: str, name: str, limits: str, kind: type) -> Declaration:
    def put(self: LibreVna, value: float) -> None:
        with self.changing(1) as channel:
            setattr(channel, name, kind(self.limited(value, getattr(self.model, limits))))

    return _stimulus(pattern, lambda channel: getattr(channel, name), put)


class LibreVna(ChannelAnalyzer):
    """The mode of its only channel is CONT while it runs freely, SING during a single sweep, and HOLD once stopped."""

    single_client = True
    reply_separator = b"\n"

    def preset(self) -> None:
        super().preset()
        self.only = self.open_channel(1)
        self.only.start, self.only.points, self.only.averaging = 1e6, 501, True
        self.only.traces = [Trace(name, 0, parameter) for name, parameter in _PARAMETERS.items()]

    def free_running(self, channel: Channel) -> bool:
        return self.connected and self.device_mode == "VNA"

    def sweep_ended(self, channel: Channel) -> None:
        channel.mode = "HOLD"

    def parse(self, message: bytes) -> Iterator[Unit]:
        if self.exchange.immune:
            yield from units(message)
            return
        for text in filter(None, message.decode("latin-1").strip().split(";")):
            header, *words = text.split(" ", 100)
            yield Unit(header.upper(), [Argument("plain", word) for word in words])

    def locate(self, header: str, path: str) -> tuple[str, str]:
        return (header, "") if header.startswith("*") else super().locate(header, path)

    def spell(self, value: object) -> str:
        if isinstance(value, bool):
            return str(value).upper()
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def report(self, error: ScpiError) -> None:
        # It knows two failures: a command that is wrong in any way, and one that could not be carried out.
        code = -221 if error.code in (-221, -310) else -102
        super().report(error if self.exchange.immune else ScpiError(code, error.detail or str(error)))

    def restart(self) -> None:
        """Sweep again, as after each change of a setting."""
        self.only.running = None
        self.only.forget()
        if self.single and self.only.mode == "SING":
            self.run()
        elif self.single and self.free_running(self.only):
            self.only.left_running_on, self.only.averaged = self.bench.wiring, self.only.averages

    device_mode = Setting("DEVice:MODE", values.choice("VNA GEN SA"), "VNA")
    sweep_of = Setting("VNA:SWEEP", values.choice("FREQUENCY"), "FREQUENCY")
    single = Setting("VNA:ACQuisition:SINGLE", _switch, False)
    devices = constant("DEVice:LIST?", SERIAL)
    calibration_types = constant("VNA:CALibration:ACTivate?", "")
    limits = Declaration(
        *(_limit(f"MIN{name}", limits, 0) for name, limits in _LIMITS.items()),
        *(_limit(f"MAX{name}", limits, 1) for name, limits in (_LIMITS | {"Points": "points"}).items()),
    )
    start = _stimulus("FREQuency:START", lambda c: c.start, lambda self, value: self.set_range(1, start=value))
    stop = _stimulus("FREQuency:STOP", lambda c: c.stop, lambda self, value: self.set_range(1, stop=value))
    center = _stimulus("FREQuency:CENTer", lambda c: (c.start + c.stop) / 2, lambda self, v: self.set_middle(1, v))
    span = _stimulus("FREQuency:SPAN", lambda c: c.stop - c.start, lambda self, value: self.set_middle(1, span=value))
    points = _field("ACQuisition:POINTS", "points", "points", int)
    bandwidth = _field("ACQuisition:IFBW", "bandwidth", "bandwidth", int)
    averages = _field("ACQuisition:AVG", "averages", "averages", int)
    power = _stimulus(
        "STIMulus:LVL",
        lambda channel: channel.powers[0],
        lambda self, value: setattr(self.only, "powers", [self.legal_power(value)] * 2),
    )

    @property
    def connected(self) -> bool:
        return "disconnected" not in self.changed

    @command("*IDN?")
    def identify(self) -> str:
        return self.model.identity.format(serial=self.serial())

    @command("DEVice:CONNect?")
    def serial(self) -> str:
        return SERIAL if self.connected else "Not connected"

    @command("DEVice:CONNect", values.choice(SERIAL))
    def connect(self, _: str = "") -> None:
        self.changed.pop("disconnected", None)

    @command("DEVice:DISConnect")
    def disconnect(self) -> None:
        self.changed["disconnected"] = True

    @command("VNA:SWEEPTYPE?")
    def sweep_type(self) -> str:
        return self.only.kind

    @command("VNA:SWEEPTYPE", values.choice("LIN LOG"))
    def set_sweep_type(self, kind: str) -> None:
        self.only.kind = kind
        self.restart()

    @command("VNA:ACQuisition:SINGLE", _switch)
    def set_single(self, single: bool) -> None:
        self.single = single
        self.run()

    @command("VNA:ACQuisition:RUN")
    def run(self) -> None:
        self.only.mode = "SING" if self.single else "CONT"
        self.only.forget()
        if self.single and self.free_running(self.only):
            self.trigger(self.only, self.only.averages)

    @command("VNA:ACQuisition:RUN?")
    def running(self) -> bool:
        return self.only.mode != "HOLD"

    @command("VNA:ACQuisition:STOP")
    def halt(self) -> None:
        self.only.mode, self.only.running = "HOLD", None

    @command("VNA:ACQuisition:AVGLEVel?")
    def sweeps_averaged(self) -> int:
        return 0 if self.only.running else self.only.averaged

    @command("VNA:ACQuisition:FINished?")
    def finished(self) -> bool:
        return self.sweeps_averaged() == self.only.averages

    @command("VNA:CALibration:ACTIVE?")
    def active_calibration(self) -> str:
        return "SOLT_12" if self.only.correcting else "None"

    @command("VNA:CALibration:RESET")
    def reset_calibration(self) -> None:
        self.only.calibration, self.only.correcting = None, False

    def _trace(self, name: str) -> Trace:
        """Return a trace by its name, in any case, or by its index from 0."""
        for index, trace in enumerate(self.only.traces):
            if name.upper() in (trace.name.upper(), str(index)):
                return trace
        raise ScpiError(-224, f"no trace is named {name}")

    @command("VNA:TRACe:LIST?")
    def list_traces(self) -> str:
        return ",".join(trace.name for trace in self.only.traces)

    @command("VNA:TRACe:NEW", values.text)
    def new_trace(self, name: str) -> None:
        if len(self.only.traces) >= MAX_TRACES or any(t.name.upper() == name.upper() for t in self.only.traces):
            raise ScpiError(-224, "a trace needs a name of its own")
        self.only.traces.append(Trace(name, 0, _PARAMETERS["S11"]))

    @command("VNA:TRACe:DELete", values.text)
    def delete_trace(self, name: str) -> None:
        self.only.traces.remove(self._trace(name))

    @command("VNA:TRACe:PARAMeter", values.text, values.choice(" ".join(_PARAMETERS)))
    def define(self, name: str, parameter: str) -> None:
        self._trace(name).parameter = _PARAMETERS[parameter]

    @command("VNA:TRACe:PARAMeter?", values.text)
    def definition(self, name: str) -> str:
        return self._trace(name).parameter.label

    @command("VNA:TRACe:DEEMBedding:ACTive", values.text, _switch)
    def set_deembedding(self, name: str, on: bool) -> None:
        if self._trace(name) and on:
            raise ScpiError(-224, "no de-embedding is set up")

    @command("VNA:TRACe:DEEMBedding:ACTive|AVAILable?", values.text)
    def deembedding(self, name: str) -> bool:
        self._trace(name)
        return False

    def _rows(self, parameters: list[Parameter]) -> list[list[float]]:
        """Return each point's frequency and parts. Before the first sweep there are none."""
        traces = self.readings(self.only, parameters)
        if not all(parameter.source in self.only.waves for parameter in parameters):
            return []
        return [list(row) for row in zip(*touchstone_columns(self.only.f, traces, "RI"), strict=True)]

    @command("VNA:TRACe:DATA?", values.text)
    def data(self, name: str) -> str:
        rows = self._rows([self._trace(name).parameter])
        return ",".join(f"[{f:.0f},{real:.6g},{imaginary:.6g}]" for f, real, imaginary in rows) or "EMPTY"

    @command("VNA:TRACe:TOUCHSTONE?", values.text)
    def touchstone(self, first: str, *others: Argument) -> str:
        given = [self._trace(name).parameter for name in (first, *map(values.text, others))]
        if len(given) not in (1, 4):
            raise ScpiError(-224, "name one trace, or four row by row")
        nports = 1 + len(given) // 4
        rows = self._rows([given[i * nports + j] for i, j in touchstone_order(tuple(range(nports)))])
        lines = (" ".join(f"{number:.12f}" for number in (f / 1e9, *parts)) for f, *parts in rows)
        return "\n".join(["# GHZ S RI R 50", *lines, ""])
