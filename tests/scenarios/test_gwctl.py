"""gwctl itself: help, exit statuses, completion, and the live trace."""
import json
import os
import re
import subprocess

from lab import paths
from lab.gwctl import gwctl, start_trace
from lab.process import wait_until
from lab.sip_breakout import SipBreakout


def test_help_exit_statuses_and_completion(lab):
    mgcf = lab.start("mgcf")
    assert gwctl(mgcf, "help", "route").stdout.splitlines()[1].startswith("route ")
    for words, status in [(["status"], 0), (["hangup", "7"], 1), (["hangup"], 2), (["statsu"], 2), (["help", "x"], 2),
                          (["trace", "alice"], 2), (["--colour"], 2)]:
        assert gwctl(mgcf, *words).returncode == status, words

    def complete(*words):
        script = 'source "$1"; COMP_WORDS=("${@:2}"); COMP_CWORD=$(($# - 2)); _gwctl; echo "${COMPREPLY[*]}"'
        return subprocess.run(["bash", "-c", script, "-", paths.TOP / "tools/gwctl/completion/gwctl",
                               paths.program("gwctl"), *words], capture_output=True, text=True, check=True,
                              env={**os.environ, "GWCTL_SOCKET": str(mgcf.socket_path)}).stdout.split()

    assert complete("pe") == complete("-s", mgcf.socket_path, "--json", "help", "pe") == ["peers"]
    assert complete("--j") == ["--json"]

    trace = start_trace(lab, mgcf, "all")
    mgcf.stop()
    assert trace.wait() == gwctl(mgcf, "status").returncode == 3


def test_a_trace_shows_the_whole_of_matching_calls_and_nothing_of_others(lab):
    rig = SipBreakout(lab)
    ladder = start_trace(lab, rig.mgcf, "+44 20 7946 0777")
    events = start_trace(lab, rig.mgcf, "0777", "--json")

    def shown(call):
        rows = [json.loads(line) for line in events.log.splitlines()[1:] if line.endswith("}")]
        return [f"{row['from']}>{row['to']} {row['message']}" for row in rows if row["call"] == call]

    def other_call():
        rig.hang_up(*rig.connect_out()[:2])
        lab.wait_until_idle()

    other_call()
    rig.hang_up(*rig.connect_out("+442079460777")[:2])
    lab.wait_until_idle()
    other_call()
    rig.refuse(rig.call_in(calling="2079460777"))
    lab.wait_until_idle()
    rig.refuse(rig.call_in())
    rig.ims.invite("tel:+442079460777;x=\x1b[2J", sdp=rig.ims.sdp(["18 G729/8000"])).expect(488)
    wait_until(lambda: len(shown(None)) == 3, "the refused INVITE to be shown")

    def without_gateway(call):
        return [row for row in shown(call) if "immgw" not in row]

    assert shown(2)[:4] == ["ims>mgcf INVITE", "mgcf>ims 100 (INVITE)", "mgcf>immgw Add", "immgw>mgcf Reply"]
    assert without_gateway(2)[2:7] == ["mgcf>cs IAM", "cs>mgcf CON", "mgcf>ims 200 (INVITE)", "ims>mgcf ACK",
                                       "ims>mgcf BYE"]
    assert sorted(without_gateway(2)[7:]) == ["cs>mgcf RLC", "mgcf>cs REL", "mgcf>ims 200 (BYE)"]
    assert without_gateway(4) == ["cs>mgcf IAM", "mgcf>ims INVITE", "ims>mgcf 486 (INVITE)", "mgcf>ims ACK",
                                  "mgcf>cs REL", "cs>mgcf RLC"]
    for call, adds in (2, 1), (4, 2):
        requests = [row.split()[1] for row in shown(call) if row.startswith("mgcf>immgw")]
        assert (requests.count("Add"), requests[-1]) == (adds, "Subtract")
        assert shown(call).count("immgw>mgcf Reply") == len(requests)
    assert shown(None) == ["ims>mgcf INVITE", "mgcf>ims 488 (INVITE)", "ims>mgcf ACK"]
    assert not shown(1) + shown(3) + shown(5)

    ladder.wait_for_log("488")
    assert re.search(r" 4 +\| +\|<-+ IAM -+\|  circuit 5, called 2079460000, calling 2079460777", ladder.log)
    assert re.search(r"\|-+ REL -+>\|  circuit 5, cause 17", ladder.log) and "\x1b" not in ladder.log
    assert ladder.stop() == 0
