"""The analysers that can be simulated, and their limits."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    """One analyser. Each pair is a lowest and a highest value.

    Attributes:
        dialect: The module in `dialects`, and the class there that speaks for it.
        identity: Its reply to `*IDN?`.
        noise_floor: Of a receiver, in dBm in 1 Hz.
        socket_port: Where the real one listens. The serial ones have none, and take that of SCPI.
    """

    dialect: str
    identity: str
    frequency: tuple[float, float]
    points: tuple[int, int]
    bandwidth: tuple[float, float]
    power: tuple[float, float]
    averages: tuple[int, int]
    preset_bandwidth: float
    preset_power: float
    noise_floor: float = -130
    ports: tuple[int, ...] = (2, 4)
    socket_port: int = 5025


# fmt: off
CATALOGUE = {
    "pna": Model(
        "pna:Pna", "Keysight Technologies,N5245B,{serial},A.13.95.09",
        (10e6, 50e9), (1, 100_003), (1, 15e6), (-90, 13), (1, 65_536), 100e3, -5,
    ),
    "e5080": Model(
        "pna:E5080", "Keysight Technologies,E5080B,{serial},A.14.10.08",
        (9e3, 20e9), (1, 100_003), (1, 15e6), (-60, 10), (1, 65_536), 100e3, 0,
    ),
    "ena": Model(
        "ena:Ena", "Agilent Technologies,E5071C,{serial},B.13.01",
        (300e3, 20e9), (2, 20_001), (10, 1.5e6), (-85, 10), (1, 999), 70e3, -5,
    ),
    "cmt": Model(
        "ena:CopperMountain", "CMT, C1{ports}09, {serial}, 25.3.1/2",
        (100e3, 9e9), (2, 200_001), (1, 1e6), (-60, 15), (1, 999), 10e3, 0,
    ),
    "znb": Model(
        "znb:Znb", "Rohde-Schwarz,ZNB20-{ports}Port,{serial},2.86",
        (100e3, 20e9), (1, 100_001), (1, 1e6), (-60, 13), (1, 1000), 10e3, -10,
    ),
    "zna": Model(
        "znb:Znb", "Rohde-Schwarz,ZNA43-{ports}Port,{serial},2.90",
        (10e6, 43.5e9), (1, 100_001), (1, 1.5e6), (-80, 17), (1, 1000), 10e3, -10,
    ),
    "zva": Model(
        "znb:Zva", "Rohde&Schwarz,ZVA67-{ports}Port,{serial},3.80",
        (10e6, 67e9), (1, 60_001), (1, 1e6), (-40, 13), (1, 1000), 10e3, -10,
    ),
    "anritsu": Model(
        "anritsu:VectorStar", "ANRITSU,MS4647B,{serial},V2023.9.1",
        (10e6, 70e9), (2, 25_000), (1, 1e6), (-30, 10), (1, 1024), 1e3, -10, socket_port=5001,
    ),
    "librevna": Model(
        "librevna:LibreVna", "LibreVNA,LibreVNA-GUI,{serial},1.6.4",
        (100e3, 6e9), (2, 4501), (10, 50e3), (-40, 0), (1, 99), 1e3, -10, -120, (2,), 19542,
    ),
    "nanovna": Model(
        "nanovna:NanoVna", "NanoVNA-H 4",
        (10e3, 1.5e9), (1, 401), (8, 4e3), (-13, -4), (1, 1), 1e3, -4, -105, (2,),
    ),
    "nanovna-v2": Model(
        "nanovna_v2:NanoVnaV2", "NanoVNA V2",
        (50e3, 3e9), (1, 1024), (800, 800), (-19, -10), (1, 255), 800, -10, -112, (2,),
    ),
    "litevna": Model(
        "nanovna_v2:LiteVna", "LiteVNA",
        (50e3, 6.3e9), (1, 65_535), (2e3, 2e3), (-19, -10), (1, 255), 2e3, -10, -118, (2,),
    ),
}
# fmt: on

MODELS = tuple(CATALOGUE)
