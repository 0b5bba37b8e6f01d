"""What is soaked: one MGCF, two gateways and two M3UA links, with a relay in each path that a fault can cut."""
import selectors
import socket
import threading
import time
from pathlib import Path

from lab.load import LoadRig
from lab.lossy import LossyRelay
from lab.process import wait_until

CIRCUITS = 1240
GATEWAYS = LINKS = 2
H248_RELAY, LINK_RELAY = 30, 40  # the first host of each kind
JOURNAL, RECORDS = "attempts.txt", "records.jsonl"
POLL_SECONDS = 0.05
VARIANTS = {"profile": "mn", "encoding": "text"}, {"profile": "mc", "encoding": "binary"}

# Short enough for each fault to run its course in seconds. Calls are kept through the longest cut.
H248_TIMERS = {"t_max": "3s", "retransmit_max": "500ms", "pending_wait": "1s", "long_timer": "10s"}
GATEWAY_TIMERS = {"heartbeat": "500ms", "response_time": "1500ms", "recovery_time": "15s"}
SIP_T1_MS = 250
LINGER_SECONDS = 64 * SIP_T1_MS / 1000 + 1  # after which every finished transaction is forgotten
TRUNK_TIMERS = {"t7": "8s", "t9": "15s", **{f"t{number}": "2s" for number in (1, 12, 14, 16, 18, 20, 22)}}


class LinkRelay:
    """Passes one TCP connection at a time. While `cut`, it swallows what comes, and then breaks the connection."""

    def __init__(self, lab, address, server):
        self.cut = False
        self._address, self._server = address, server
        self._listener = socket.create_server(address)
        self._listener.settimeout(POLL_SECONDS)
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        lab.own(self)

    def close(self):
        self._closing = True
        self._thread.join()
        self._listener.close()

    def _serve(self):
        while not self._closing:
            try:
                with self._listener.accept()[0] as near:
                    if not self.cut:
                        with socket.create_connection(self._server, source_address=(self._address[0], 0)) as far:
                            self._pass(near, far)
            except OSError:
                pass

    def _pass(self, near, far):
        with selectors.DefaultSelector() as selector:
            for source, destination in (near, far), (far, near):
                source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(source, selectors.EVENT_READ, destination)
            while not self._closing and not self.cut:
                for key, _ in selector.select(POLL_SECONDS):
                    if not (octets := key.fileobj.recv(65536)):
                        return
                    key.data.sendall(octets)
            # What either end sends now is lost.
            time.sleep(POLL_SECONDS)


class Site(LoadRig):
    def __init__(self, lab, seed):
        self.associations = [
            LossyRelay(lab, (lab.host(H248_RELAY + index), 2944),
                       [(lab.host("mgcf"), 2944), (lab.host(self.gateway_party(index)), 2946)], seed=seed + index)
            for index in range(GATEWAYS)]
        self.links = [LinkRelay(lab, (lab.host(LINK_RELAY + index), 2905), (lab.host("exchange"), 2905 + index))
                      for index in range(LINKS)]
        super().__init__(lab, CIRCUITS, GATEWAYS)

    def callgen_config(self):
        config = super().callgen_config()
        link = config.pop("link mgcf")
        config["callgen"]["journal"] = JOURNAL
        config["sip"]["codec"] = "PCMA"
        for index in range(LINKS):
            config[f"link stp{index + 1}"] = {**link, "local": self.lab.address("exchange", 2905 + index),
                                              "remote": self.lab.host(LINK_RELAY + index)}
        for name in self.trunks:
            config[f"trunk {name}"]["links"] = "stp1, stp2"
        return config

    def mgcf_config(self):
        config = super().mgcf_config()
        config["sip"] = {**config.get("sip", {}), "t1": f"{SIP_T1_MS}ms"}
        config["records"] = {"file": RECORDS}
        config["h248"] = {**H248_TIMERS, **GATEWAY_TIMERS}
        config["route out"]["order"] = "rotate"
        for index in range(LINKS):
            config[f"link stp{index + 1}"] = {"transport": "tcp", "remote": self.lab.address(LINK_RELAY + index, 2905),
                                              "routing_context": 1, "reconnect_interval": "200ms"}
        for index, name in enumerate(self.trunks):
            config[f"gateway mgw{index + 1}"].update(VARIANTS[index],
                                                     address=self.lab.address(H248_RELAY + index, 2944))
            config[f"trunk {name}"].update(TRUNK_TIMERS, links="stp1, stp2")
        return config

    def gateway_config(self, index):
        """One gateway has each profile."""
        config = super().gateway_config(index)
        config["controller main"].update(H248_TIMERS, remote=self.lab.address(H248_RELAY + index, 2944),
                                         retry_interval="500ms", **VARIANTS[index])
        config["media"] = {"workers": 1, "admission_load": 0}
        return config

    @property
    def lasting(self):
        """The programs that the later rounds never kill, by name."""
        return {"mgcf": self.mgcf, "immgw": self.gateways[0]}

    def held(self):
        """Whatever is not back to zero."""
        counts = {}
        for daemon in self.mgcf, *self.gateways, self.callgen:
            status = daemon.status()
            counts |= {f"{daemon.name} {name}": status.get(name)
                       for name in ("calls", "busy_circuits", "sip_sessions", "contexts", "ports", "transcoders")}
        counts["unusable circuits"] = sum(trunk["unusable"] for trunk in self.mgcf.ctl("trunks"))
        counts["alarms"] = [alarm for daemon in (self.mgcf, *self.gateways) for alarm in daemon.ctl("alarms")]
        return {name: count for name, count in counts.items() if count}

    def wait_until_at_rest(self, timeout):
        wait_until(lambda: not self.held(), lambda: f"every count to be zero; these are not: {self.held()}", timeout)


def resident_kb(daemon):
    """Its own memory, without the pages of its files."""
    lines = Path(f"/proc/{daemon.child.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon:"))


def descriptors(daemon):
    """The least of a few counts, since a command or a call record holds one for a moment."""
    counts = []
    for _ in range(5):
        counts.append(len(list(Path(f"/proc/{daemon.child.pid}/fd").iterdir())))
        time.sleep(POLL_SECONDS)
    return min(counts)
