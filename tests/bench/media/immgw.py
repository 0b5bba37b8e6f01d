"""immgw under load, with its calls set up by H.248."""
import base64
import http.client
import re
import time
from contextlib import closing

from lab.bat import Ipbcp
from lab.h248_peer import command, error_in
from lab.mgc import BEARER_EVENTS, Controller, address_in, framed, media, sdp, tunnel
from lab.process import PATIENCE, wait_until

from .bearers import FRAME_MS, TIMESLOTS
from .gateway import Gateway, Refusal
from .generator import SRTP_KEYS

CS_AMR_12_2 = "0206808001"
FIRST_RTP_PORT, FIRST_SPAN_PORT, HTTP_PORT = 20000, 4000, 9102
INSUFFICIENT_RESOURCES = 510

# The gateway admits calls on an estimate of their cost, until it has measured them.
ADMISSION_PATIENCE = 3.0  # seconds, for a whole load


class Immgw(Gateway):
    name = "immgw"

    def __init__(self, changes=None):
        self.changes = changes or {}

    def start(self, lab, load):
        self.mgc = Controller(lab)
        host = self.host = lab.host("immgw")
        config = {"immgw": {"log_level": None, "http": f"{host}:{HTTP_PORT}"}, "span 1": None,
                  # rtpengine's AMR encoders have no DTX.
                  "rtp": {"ports": f"{FIRST_RTP_PORT}-{FIRST_RTP_PORT + 4 * load.calls + 3}", "dtx": "off"}}
        for number, span in enumerate(load.cs.streams if load.cs.is_span else [], start=1):
            span.gateway = host, FIRST_SPAN_PORT + number
            config[f"span {number}"] = {"local": "%s:%d" % span.gateway, "remote": "%s:%d" % span.address}
        for section, keys in self.changes.items():
            config[section] = config.get(section, {}) | keys
        self.process = lab.start("immgw", config)
        self.mgc.accept_registration()
        self.process.wait_until_ready()
        self.patience = ADMISSION_PATIENCE

    def stop(self):
        super().stop()
        self.mgc.close()

    def _add(self, context, termination, *descriptors):
        action = f"Context = {context} {{ {command('Add', termination, *descriptors)} }}"
        while error := error_in(reply := self.mgc.transact(action)):
            assert error[0] == INSUFFICIENT_RESOURCES, f"{action} got {reply}"
            if self.patience <= 0:
                raise Refusal(f"H.248 error {error[0]}")
            self.patience -= 0.1
            time.sleep(0.1)
        return reply

    def _add_ims(self, load, call):
        bearer, stream = load.ims.bearer, load.ims.streams[call]
        remote, local = (
            sdp(bearer.formats, address,
                [f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{base64.b64encode(key).decode()}"] * bearer.srtp,
                "RTP/SAVP" if bearer.srtp else "RTP/AVP")
            for address, key in zip((stream.address, ("$", "$")), SRTP_KEYS))
        reply = self._add("$", "$", media("SendReceive", "ReservedValue = ON", local=local, remote=remote))
        stream.gateway = address_in(reply["Local"].value)
        return reply["Context"].value

    def _add_timeslot(self, load, call, context):
        """The IMS side takes telephone events, so the gateway listens for DTMF on the timeslot."""
        span, timeslot = divmod(call, TIMESLOTS)
        self._add(context, f"TDM_{span + 1}/{timeslot + 1}",
                  media("SendReceive", f"tdmc/ec = {'on' if load.work.cancels_echo else 'off'}"))

    def _add_nb(self, stream, context):
        name = self._add(context, "$", framed(codec=CS_AMR_12_2, versions="1, 2"), BEARER_EVENTS)["Add"].value
        self.mgc.request(f"Context = {context} {{ "
                         f"{command('Modify', name, tunnel(Ipbcp('Request', stream.address)))} }}")
        return name

    def connect(self, load):
        bearers = {}
        for call in range(load.calls):
            context = self._add_ims(load, call)
            if load.cs.is_span:
                self._add_timeslot(load, call, context)
            else:
                bearers[self._add_nb(load.cs.streams[call], context)] = load.cs.streams[call]

        def all_are_accepted():
            while self.mgc.requests:
                request = self.mgc.requests.pop(0)
                if "bt/TIND" in request:
                    answer = Ipbcp.decode(bytes.fromhex(request["bt/TIND"].parameters["bit"]))
                    bearers.pop(request["Notify"].value).gateway = answer.address
            return not bearers
        wait_until(all_are_accepted, "the gateway to accept every bearer")

    def concealed(self, load):
        if load.work.is_relay:
            return 0, 0
        counters = self.process.ctl("counters")
        calls_per_span = load.calls / len(load.cs.streams)
        return (counters["rtp_late"] + counters["span_slips"] * calls_per_span,
                counters["span_packets_lost"] * calls_per_span * load.cs.bearer.period_ms / FRAME_MS)

    def concealed_rtp_loss(self, load):
        """The gateway tells each stream's loss when the call ends, unless none of it came."""
        if load.work.is_relay or not load.calls:
            return 0.0
        self.mgc.release_all()
        self.process.wait_until_idle()
        with closing(http.client.HTTPConnection(self.host, HTTP_PORT, timeout=PATIENCE)) as client:
            client.request("GET", "/metrics")
            metrics = client.getresponse().read().decode()
        total, streams = (float(re.search(rf"^\w*rtp_loss_ratio_{name} (\S+)", metrics, re.MULTILINE)[1])
                          for name in ("sum", "count"))
        return (total + load.calls - streams) / load.calls
