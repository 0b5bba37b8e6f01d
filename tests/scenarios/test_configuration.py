"""Configuration files: what is accepted, and what a wrong one is told."""
import subprocess

import pytest

from lab.paths import TOP, program

# The shortest complete files.
MGCF = """\
[mgcf]
control_socket = mgcf.sock
http = 127.0.0.1:9101
country_code = 44

[sip]
listen = 127.0.0.1:5060

[peer ims]                       ; a comment
address = 127.0.0.1:5070

[h248]
transport = udp
listen = 127.0.0.1:2944

[gateway mgw1]
address = 127.0.0.1:2946
profile = mn

[link stp1]
transport = tcp
role = asp
remote = 127.0.0.1:2905
routing_context = 1

[trunk pstn]
protocol = isup
links = stp1
local_point_code = 0-0-1
remote_point_code = 2
network = national
gateway = mgw1
circuits = 1-31 @ TDM_1/1

[route out]
from = ims
to = pstn

[route in]
from = pstn
to = ims
"""

IMMGW = """\
[immgw]
control_socket = immgw.sock
http = 127.0.0.1:9102

[controller main]
transport = udp
local = 127.0.0.1:2946
remote = 127.0.0.1:2944
encoding = text
profile = mn

[rtp]
address = 127.0.0.1
ports = 20000-29999

[span 1]
type = e1
law = alaw
carrier = cesopsn
local = 127.0.0.1:4001
remote = 127.0.0.1:5001
timeslots = 1-31
packet_ms = 5
"""


def run(name, *arguments):
    return subprocess.run([program(name), *arguments], capture_output=True, text=True, timeout=20)


def check(name, content, folder):
    path = folder / "test.conf"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(name, "-c", path, "--check")


def line_of(text, part):
    return text[:text.index(part)].count("\n") + 1


@pytest.mark.parametrize("name, content", [("mgcf", MGCF), ("immgw", IMMGW)], ids=["mgcf", "immgw"])
def test_the_shortest_files_are_complete(name, content, tmp_path):
    result = check(name, content, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("name", ["mgcf", "immgw", "cssim"])
def test_the_shipped_file_is_valid_and_the_reference_is_current(name):
    assert run(name, "-c", TOP / f"etc/{name}.conf", "--check").returncode == 0
    assert run(name, "--help-config").stdout == (TOP / f"docs/reference/{name}.conf.md").read_text(), \
        "run `make -C build reference`"


SAVED_FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "legacy code page": lambda text: ("# Zürich\n" + text).encode("cp1252"),
    "indented with tabs": lambda text: text.replace("\n", "\n\t").replace(" = ", "\t=\t").encode(),
    "upper case": lambda text: text.upper().encode(),
    "quoted": lambda text: text.replace("= 127.0.0.1:5060", '= "127.0.0.1:5060" # SIP').encode(),
    "long line, no final newline": lambda text: (";" + "x" * 100000 + "\n" + text.rstrip()).encode(),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_files_as_people_save_them(form, tmp_path):
    result = check("mgcf", SAVED_FORMS[form](MGCF), tmp_path)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("right, wrong, told", [
    ("routing_context = 1", "routing_contxt = 1",
     "unknown key 'routing_contxt' in [link]; the nearest valid key is 'routing_context'"),
    ("[route in]", "[rout in]", "unknown section [rout]; the nearest is [route]"),
    ("[route in]", "[route]", "[route] needs a name"),
    ("[route in]", "[route OUT]", "this section is already on line 35"),
    ("[route in]", "[route in", "a heading is [section] or [section name]"),
    ("role = asp", "role = client", "role = client: expected asp or server"),
    ("role = asp", "Transport = sctp", "'transport' is already set on line 21"),
    ("role = asp", "asp", "expected 'key = value'"),
    ("listen = 127.0.0.1:2944", "listen = 127.0.0.1", "expected an IP address and a port"),
    ("country_code = 44", "country_code = 0044", "expected an E.164 country code"),
    ("country_code = 44", "ti_w2 = 4", "expected a time from 1ms to 1min, with its unit"),
    ("gateway = mgw1", "gateway = mgw2", "there is no [gateway mgw2]; the nearest is 'mgw1'"),
    ("1-31 @ TDM_1/1", "1-32 @ TDM_1/1", "circuit 32 would be on TDM_1/32, which is not a timeslot"),
    ("to = pstn", "to = ptsn", "there is no peer or trunk 'ptsn'; the nearest is 'pstn'"),
    ("to = pstn", "to = ims ", "a route joins a peer and a trunk, but ims and ims are both peers"),
    ("to = ims\n", "prefix = 12x\nto = ims", "'12x' is not digits"),
    ("[route in]\nfrom = pstn\nto = ims", "[route in]\nfrom = ims\nto = pstn", "[route out] on line 35 already takes"),
    ("[route in]\nfrom = pstn", "[route in]\n", "[route in] needs the key 'from'"),
])
def test_a_wrong_file_is_refused_with_its_line_and_cause(right, wrong, told, tmp_path):
    result = check("mgcf", MGCF.replace(right, wrong), tmp_path)
    assert result.returncode == 1
    assert any(line.startswith(f"{tmp_path}/test.conf:{line_of(MGCF, right)}: ") and told in line
               for line in result.stderr.splitlines()), result.stderr


def test_all_wrong_keys_and_values_are_reported_at_once(tmp_path):
    result = check("immgw", IMMGW.replace("packet_ms", "packet").replace("alaw", "xlaw"), tmp_path)
    assert sorted(line.split(":")[1] for line in result.stderr.splitlines()) == ["18", "23"]


def test_faults_of_every_kind_are_reported_at_once_in_order_and_each_only_once(tmp_path):
    faults = [("country_code = 44", "country_code = x"), ("role = asp", "role = sever"),
              ("links = stp1", "links = stp"), ("network = national", "t7 = soon"), ("gateway = mgw1", "gateway = mgw"),
              ("1-31 @ TDM_1/1", "1-31 @ TDM_1/1, 31 @ TDM_2/1"), ("to = pstn", "to = nowhere"),
              ("to = ims", "too = ims")]
    text = MGCF
    for right, wrong in faults:
        text = text.replace(right, wrong)
    expected = sorted([line_of(MGCF, right) for right, _ in faults] + [line_of(MGCF, "[route in]")])
    assert [int(line.split(":")[1]) for line in check("mgcf", text, tmp_path).stderr.splitlines()] == expected


def test_a_folder_is_included_in_order_with_its_own_names_in_faults(tmp_path):
    main, routes = MGCF.split("[route out]")
    folder = tmp_path / "conf.d"
    folder.mkdir()
    (folder / "10-routes.conf").write_text("[route out]" + routes, encoding="utf-16")
    for ignored in ("old.conf.dpkg-old", ".hidden.conf", "README"):
        (folder / ignored).write_text("nonsense")
    assert check("mgcf", "include = conf.d\n" + main, tmp_path).returncode == 0

    (folder / "20-more.conf").write_text("[route out]\ninclude = ../test.conf\ninclude = none\n")
    told = check("mgcf", main + "include = conf.d\n", tmp_path).stderr.splitlines()
    assert told == [f"{folder}/20-more.conf:1: this section is already on line 1 of {folder}/10-routes.conf",
                    f"{folder}/20-more.conf:2: include: {folder}/../test.conf is part of the configuration already",
                    f"{folder}/20-more.conf:3: include: cannot open {folder}/none: No such file or directory"]


def test_what_is_no_configuration_file_is_refused_at_start(tmp_path):
    for path, told in [(tmp_path / "none", "cannot open: No such file"), (tmp_path, "cannot read: Is a directory"),
                       (program("gwctl"), "not a text file")]:
        result = run("mgcf", "-c", path)
        assert result.returncode == 1 and told in result.stderr


@pytest.mark.parametrize("name", ["mgcf", "immgw", "cssim", "gwctl"])
def test_the_command_line(name):
    assert run(name, "--version").stdout.startswith(f"{name} (imsgw) ")
    assert run(name, "--help").stdout.startswith(f"Usage: {name} ")
    assert run(name).returncode == run(name, "--nonsense").returncode == 2
