"""
A scripted media gateway of another make. It keeps contexts but carries no media, has its own names for ephemeral
terminations, and replies with as little as H.248 allows.

    gateway = ForeignGateway(lab)
    mgcf = lab.start("mgcf")
    gateway.register()
    gateway.service_change("Forced", 906, "TDM_1/*")
"""
import fnmatch
import itertools
import re

from .h248_peer import Peer, command

PROFILE = "Profile = threegimscsiw/1"


class Refusal(Exception):
    """With an H.248.8 code."""


class ForeignGateway(Peer):
    def __init__(self, lab, party="immgw"):
        self.contexts = {}  # id: the names of its terminations
        self.out_of_service = set()  # of timeslot numbers in span 1
        self.packages = ["g-1", "root-1", "tdmc-1", "chp-1", "acme-3"]
        self.refused = {}  # a command or ServiceChange method: the error that it gets
        self._numbers = itertools.count(100)
        super().__init__(lab, (lab.host(party), 2946), (lab.host("mgcf"), 2944))

    def service_change(self, method, reason, termination="ROOT", *parameters, context="-"):
        """Returns the reply, whatever it says."""
        services = ", ".join([f"Method = {method}", f'Reason = "{reason}"', *parameters])
        return self.transact(f"Context = {context} {{ ServiceChange = {termination} {{ Services {{ {services} }} }} }}")

    def register(self, method="Restart", reason=901, profile=PROFILE, version=2):
        self.version = 1
        reply = self.service_change(method, reason, "ROOT", profile, f"Version = {version}")
        self.version = int(reply["Version"].value) if "Version" in reply else 1
        return reply

    def notify(self, event, termination="ROOT", context="-"):
        return self.transact(f"Context = {context} {{ Notify = {termination} {{ ObservedEvents = 1 {{ {event} }} }} }}")

    def serve(self, request):
        replies = []
        for action in request.children:
            try:
                replies += self._run_action(action)
            except Refusal as refusal:
                replies.append(f"Context = {action.value.replace('$', '-')} {{ Error = {refusal} {{ }} }}")
                break
        self.reply(request, *replies)

    def _run_action(self, action):
        commands = [item for item in action.children if item.name != "Emergency"]
        for name in [item.name for item in commands] + action.values("Method"):
            if name in self.refused:
                raise Refusal(self.refused[name])
        context = action.value
        if context == "*":
            return self._find_contexts(commands[0].value)
        if context == "$":
            context = str(next(self._numbers))
            self.contexts[context] = []
        if context != "-" and context not in self.contexts:
            raise Refusal(411)
        return [f"Context = {context} {{ {', '.join(self._run(context, item) for item in commands)} }}"]

    def _find_contexts(self, pattern):
        found = [f"Context = {context} {{ AuditValue = {name} }}" for context, names in self.contexts.items()
                 for name in fnmatch.filter(names, pattern)]
        if not found:
            raise Refusal(431)
        return found

    def _run(self, context, item):
        verb = item.name.removeprefix("O-")
        if verb in ("Subtract", "S"):
            self.contexts[context] = [name for name in self.contexts[context] if item.value not in (name, "*")]
            if not self.contexts[context]:
                del self.contexts[context]
        elif verb == "Add":
            return self._add(context, item)
        elif verb == "AuditCapability":
            return command(verb, item.value, "Events = * { chp/mgcon }", "Signals { acme/beep }")
        elif "Packages" in item:
            return command(verb, item.value, f"Packages {{ {', '.join(self.packages)} }}")
        elif verb == "AuditValue" and item.value == "TDM_1/*":
            return ", ".join(map(self._state_of, range(1, 32)))
        return command(verb, item.value)

    def _add(self, context, item):
        if item.value != "$":
            self.contexts[context].append(item.value)
            return command("Add", item.value)
        number = next(self._numbers)
        self.contexts[context].append(f"rtp/{number}")
        media_line = re.search("m=.*", item["Local"].value)[0].replace("$", str(2 * number + 10000))
        local = f"v=0\nc=IN IP4 {self.address[0]}\n{media_line}\n"
        return command("Add", f"rtp/{number}", f"Media {{ Local {{\n{local}}} }}")

    def _state_of(self, timeslot):
        state = "OutOfService" if timeslot in self.out_of_service else "InService"
        return command("AuditValue", f"TDM_1/{timeslot}", f"Media {{ TerminationState {{ ServiceStates = {state} }} }}")
