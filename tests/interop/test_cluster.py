"""The files of etc/cluster, unchanged, each on a host of its own: Kamailio, two MGCFs, two gateways and osmo-stp."""
import shutil
import subprocess
from types import SimpleNamespace

from lab import paths
from lab.netns import Network
from lab.party import assert_heard
from lab.process import Daemon, wait_until
from lab.rtp import Phone
from lab.sdp import PCMA
from lab.sip import SipPeer
from lab.stp import start_stp

DISPATCHER, STP = 10, 30
HOSTS = {"mgcf1": 11, "mgcf2": 12, "immgw1": 21, "immgw2": 22, "cssim": 40}
ECHO_AT_ONCE = "106"
BOOT_SECONDS = 120
EVERY_PATH = {(mgcf, gateway) for mgcf in ("mgcf1", "mgcf2") for gateway in ("immgw1", "immgw2")}


class Cluster:
    def __init__(self, lab):
        self.lab = lab
        network = Network(lab, "ims")
        shutil.copytree(paths.TOP / "etc/cluster", lab.folder, dirs_exist_ok=True)
        start_stp(lab, network, STP, lab.folder / "osmo-stp.cfg")
        self.hosts = {name: network.host(party) for name, party in HOSTS.items()}
        self.daemons = {}
        for name in HOSTS:
            self.start(name)
        self.ims = SipPeer(lab, port=5060, gateway=(lab.host(DISPATCHER), 5060))
        self.wait_until_whole(BOOT_SECONDS)
        self.kamailio = network.host(DISPATCHER).spawn("kamailio", [
            "/usr/sbin/kamailio", "-f", lab.folder / "kamailio.cfg", "-DD", "-E", "-Y", lab.folder, "-w", lab.folder])
        self.wait_until_dispatched()

    def start(self, name):
        file = self.lab.folder / f"{name}.conf"
        with self.hosts[name].starting():
            daemon = self.daemons[name] = Daemon(paths.program(name.rstrip("12")), file, file.with_suffix(".sock"),
                                                 self.lab.folder / f"{self.lab.unique_name(name + '-')}.log")
            self.lab.processes.append(daemon)
        daemon.wait_until_started()

    def power_on(self, name):
        self.hosts[name].restore()
        self.start(name)
        self.wait_until_whole(BOOT_SECONDS)

    def unusable(self, *mgcfs):
        return [trunk["unusable"] for mgcf in mgcfs for trunk in self.daemons[mgcf].ctl("trunks")]

    def wait_until_whole(self, timeout):
        wait_until(lambda: not any(self.unusable("mgcf1", "mgcf2")), "every circuit to be in service", timeout)

    def wait_until_dispatched(self):
        """The dispatcher takes both MGCFs to be up."""
        def both_are_active():
            listing = subprocess.run(["/usr/sbin/kamcmd", "-s", f"unix:{self.lab.folder}/kamailio_ctl",
                                      "dispatcher.list"], capture_output=True, text=True).stdout
            return listing.count("FLAGS: A") == 2
        wait_until(both_are_active, lambda: f"the dispatcher:\n{self.kamailio.log}")

    def name_of(self, address):
        return next(name for name, host in self.hosts.items() if address.startswith(host.address))

    def connected(self, sip, message, phone):
        phone.connect(message.sdp.address)
        mgcf = self.name_of(message["Contact"].partition("sip:")[2].rpartition("@")[2])
        return SimpleNamespace(sip=sip, phone=phone, path=(mgcf, self.name_of(message.sdp.address[0])))

    def call_out(self):
        phone = Phone(self.lab, [PCMA])
        sip = self.ims.invite(ECHO_AT_ONCE, sdp=self.ims.sdp([PCMA], port=phone.address[1]))
        return self.connected(sip, sip.expect_answer(), phone)

    def call_in(self, circuits):
        phone = Phone(self.lab, [PCMA])
        self.daemons["cssim"].ctl("call", "2079460000", "echo=yes", f"circuit={circuits}")
        sip = self.ims.expect_invite()
        sip.answer(self.ims.answer_to(sip.invite.sdp, port=phone.address[1]))
        return self.connected(sip, sip.invite, phone)

    def place_calls(self, expected_paths):
        """Four calls from IMS, which must take exactly these paths."""
        calls = [self.call_out() for _ in range(4)]
        assert {call.path for call in calls} == expected_paths
        return calls


def talk(calls):
    assert_heard(*((call.phone, call.phone) for call in calls))


def hang_up(calls):
    for call in calls:
        call.sip.bye()
        call.phone.sending = False


def without(node):
    return {path for path in EVERY_PATH if node not in path}


def part(calls, node):
    return [call for call in calls if node in call.path], [call for call in calls if node not in call.path]


def lose_a_gateway(cluster):
    struck, spared = part(cluster.place_calls(EVERY_PATH), "immgw1")
    cluster.hosts["immgw1"].power_off()
    # These are placed before either MGCF can know.
    spared += cluster.place_calls(without("immgw1"))
    wait_until(lambda: cluster.unusable("mgcf1", "mgcf2") == [31, 0, 31, 0], "its circuits to be blocked")
    talk(spared)

    cluster.power_on("immgw1")
    for call in struck:
        assert call.sip.expect_bye().cause == 41
    hang_up(spared)


def lose_an_mgcf(cluster):
    calls = cluster.place_calls(EVERY_PATH) + [cluster.call_in("mgcf1/1-31"), cluster.call_in("mgcf2/33-63")]
    assert [call.path for call in calls[-2:]] == [("mgcf1", "immgw1"), ("mgcf2", "immgw2")]
    struck, spared = part(calls, "mgcf1")
    cluster.hosts["mgcf1"].power_off()
    spared += cluster.place_calls(without("mgcf1")) + [cluster.call_in("mgcf2/1-31")]
    talk(struck + spared)

    cluster.power_on("mgcf1")
    talk(spared)
    hang_up(spared)
    for call in struck:
        call.sip.ask("BYE", status=481)
    cluster.wait_until_dispatched()


def drain_an_mgcf(cluster):
    calls = cluster.place_calls(EVERY_PATH)
    cluster.daemons["mgcf2"].ctl("drain")
    calls += cluster.place_calls(without("mgcf2"))
    talk(calls)
    hang_up(calls)


def test_the_cluster_shares_its_calls_and_outlives_a_gateway_and_an_mgcf(lab):
    cluster = Cluster(lab)
    lose_a_gateway(cluster)
    lose_an_mgcf(cluster)
    drain_an_mgcf(cluster)
