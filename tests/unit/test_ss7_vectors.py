"""tshark reads the octets that our ISUP, BICC and M3UA encoders write as the values that went in."""
import re
from pathlib import Path

import pytest

from lab.capture import Pcap

VECTORS = re.findall(r"^(\w+) (.+): (.+)\n((?:\t.*\n)+)", Path(__file__).with_name("ss7_vectors.txt").read_text(), re.M)


@pytest.mark.parametrize("protocol", ["isup", "bicc", "m3ua"])
def test_tshark_agrees(protocol, tmp_path):
    vectors = [(name, bytes.fromhex(octets), dict(field.split("=") for field in fields.split()))
               for kind, name, octets, fields in VECTORS if kind == protocol]
    pcap = Pcap.of_messages(tmp_path / "vectors.pcap", protocol, [octets for _, octets, _ in vectors])
    packets = pcap.packets(*{field for _, _, fields in vectors for field in fields})

    assert len(packets) == len(vectors) > 0 and not pcap.faults()
    for (name, _, fields), packet in zip(vectors, packets):
        assert {field: ",".join(packet[field]) for field in fields} == fields, name
