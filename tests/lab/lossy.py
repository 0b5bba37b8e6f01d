"""A UDP relay between two addresses that drops, doubles and reorders datagrams, as a seed decides."""
import collections
import random
import socket
import threading

LONGEST_HOLD = 0.05  # seconds for which a datagram waits to be overtaken


class LossyRelay:
    """Each end sends to `address`. `share` of the datagrams are harmed, and `harmed` counts how. `cut` drops all."""

    def __init__(self, lab, address, ends, share=0.0, seed=1):
        self.address = address
        self.share = share
        self.cut = False
        self.kept = None  # make it a list to have each datagram added
        self.harmed = collections.Counter()
        self._other_end = {ends[0]: ends[1], ends[1]: ends[0]}
        self._random = random.Random(seed)
        self._held = []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(address)
        self._socket.settimeout(LONGEST_HOLD)
        self._closing = False
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()
        lab.own(self)

    def close(self):
        self._closing = True
        self._thread.join()
        self._socket.close()

    def send(self, destination, datagram):
        """As if from the other end."""
        self._socket.sendto(datagram, destination)

    def _relay(self):
        while not self._closing:
            overtaken, self._held = self._held, []
            try:
                datagram, source = self._socket.recvfrom(65535)
                if self.kept is not None:
                    self.kept.append(datagram)
                if not self.cut:
                    self._forward(datagram, self._other_end[source])
            except TimeoutError:
                pass
            for datagram, destination in overtaken:
                self._socket.sendto(datagram, destination)

    def _forward(self, datagram, destination):
        harm = self._random.choice(("dropped", "doubled", "reordered")) if self._random.random() < self.share else None
        if harm:
            self.harmed[harm] += 1
        if harm == "reordered":
            self._held.append((datagram, destination))
        for _ in range({None: 1, "doubled": 2}.get(harm, 0)):
            self._socket.sendto(datagram, destination)
