"""Small kit, calibration and certificate files with known contents."""

import json

import numpy as np

import vnakit as vk


def kit_of(*standards, units="keysight", **details):
    return vk.CalKit({"name": "test", "units": units, "standard": list(standards), **details})


def s_of(standard, f, **details):
    return kit_of(standard, **details).standards[0].network(f).s


def xkt_standard(tag, label, number, ports, *, delay=0, loss=0, z0=50, f_max=999e9, extra=""):
    connectors = "".join(f"<PortConnectorIDs>{port}</PortConnectorIDs>" for port in ports)
    return f"""    <{tag}>
      <Label>{label}</Label>{connectors}
      <MaximumFrequencyHz>{f_max:.0f}</MaximumFrequencyHz><MinimumFrequencyHz>0</MinimumFrequencyHz>
      <StandardNumber>{number}</StandardNumber>{extra}
      <Offset><OffsetDelay>{delay}</OffsetDelay><OffsetLoss>{loss}</OffsetLoss><OffsetZ0>{z0}</OffsetZ0></Offset>
    </{tag}>
"""


COAXIAL = "".join(
    f"<Coaxial><Family>APC 3.5</Family><Gender>{sex}</Gender><SystemZ0>50</SystemZ0></Coaxial>"
    for sex in ("Male", "Female")
)
MALE, FEMALE = ["APC 3.5 Male"], ["APC 3.5 Female"]


def xkt(*standards, connectors=COAXIAL):
    return f"""<?xml version="1.0"?>
<CalKit xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <CalKitLabel>Bench kit</CalKitLabel><CalKitDescription>Café 3.5 mm</CalKitDescription>
  <ConnectorList>{connectors}</ConnectorList>
  <StandardList>
{"".join(standards)}  </StandardList>
  <KitClasses><KitClassID>TRL_LINE</KitClassID><StandardsList>6</StandardsList></KitClasses>
</CalKit>
"""


_C = "<C0>4.9433E-14</C0><C1>-3.1013E-25</C1><C2>2.3168E-35</C2><C3>-1.5966E-46</C3>"
_L = "<L0>2.0765E-12</L0><L1>-1.0854E-22</L1><L2>2.1705E-33</L2><L3>-1E-44</L3>"
_Z = "<TerminationImpedance><Real>75</Real><Imag>5</Imag></TerminationImpedance>"
XKT = xkt(
    xkt_standard("OpenStandard", "OPEN -M-", 1, MALE, delay="2.9243E-11", loss=2200000000, extra=_C),
    xkt_standard("ShortStandard", "SHORT -F-", 2, FEMALE, delay="3.1785E-11", loss=2360000000, extra=_L),
    xkt_standard("FixedLoadStandard", "LOAD", 3, MALE, f_max=18e9),
    xkt_standard("ArbitraryImpedanceStandard", "MISMATCH", 4, FEMALE, extra=_Z),
    xkt_standard("ThruStandard", "THRU", 5, MALE + FEMALE),
    xkt_standard("ThruStandard", "AIRLINE", 6, MALE + FEMALE, delay="1E-10"),
)


def calkit(*standards):
    listed = [{"type": kind, "params": {"name": "Default", "id": 2**64 - 1, **params}} for kind, params in standards]
    return json.dumps({"Manufacturer": "Home", "Serialnumber": "7", "standards": listed, "version": "1.6"}, indent=2)


_POINTS = [{"frequency": f, "Sparams": [{"real": n / 10, "imag": f / 1e11} for n in (1, 2, 3, 4)]} for f in (1e9, 2e9)]
CALKIT = calkit(
    ("Open", {"Z0": 50.0, "delay": 29.243, "loss": 2.2, "C0": 49.433, "C1": -310.13, "C2": 23.168, "C3": -0.15966}),
    ("Short", {"Z0": 50.0, "delay": 31.785, "loss": 2.36, "L0": 2.0765, "L1": -108.54, "L2": 2.1705, "L3": -0.01}),
    ("Load", {"resistance": 51.0, "Cparallel": 8e-14, "Lseries": 2e-10, "Cfirst": False}),
    ("Through", {"touchstone": {"ports": 2, "filename": "thru.s2p", "datapoints": _POINTS}}),
    ("Reflect", {"isShort": False}),
    ("Line", {"delay": 7.4e-11}),
)

KIT_TOML = """format = 1
name = "Café kit"
units = "keysight"
f_max = "9 GHz"

[[standard]]
kind = "open"
sex = "male"
delay = 29.243
loss = 2.2
c0 = 49.433
uncertainty = { c0 = 0.5 }

[[standard]]
kind = "reflect"
termination = "short"
length = "4.5 mm"

[[standard]]
kind = "load"
table = \"\"\"
1e9 0.01 0.02
9e9 0.02 0.01
\"\"\"
covariance_table = \"\"\"
1e9 1e-6 0 0 1e-6
9e9 4e-6 0 0 2e-6
\"\"\"
"""


def saver_cal(f, *readings):
    rows = np.column_stack([part for reading in readings for part in (reading.real, reading.imag)]).tolist()
    lines = [f"{hertz:.0f} {' '.join(map(repr, row))}\n" for hertz, row in zip(f, rows, strict=True)]
    return "# Calibration data for NanoVNA-Saver\n! bench 2\n# Hz ShortR ShortI OpenR OpenI\n" + "".join(lines)


def certificate(f, s, covariance):
    """Return the CSV of a one-port whose 2 x 2 covariance is the same at every frequency."""
    spread = ", ".join(f"{cell:.6E}" for cell in np.ravel(covariance))
    rows = [f"{hertz:.0f}, {z.real:.9E}, {z.imag:.9E}, {spread}\n" for hertz, z in zip(f, s, strict=True)]
    return "Freq, S[1,1]re, S[1,1]im, CV[1,1], CV[2,1], CV[1,2], CV[2,2]\n" + "".join(rows)
