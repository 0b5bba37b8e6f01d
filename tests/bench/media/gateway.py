"""What a trial needs of the program that it loads."""


class Refusal(Exception):
    """The gateway will not take so many calls."""


class Gateway:
    name = None
    process = None  # a lab Process, once started

    # A program that wakes for each packet gets cheaper as its load rises, so its CPU time says little of its limit.
    is_event_driven = False

    def adapt(self, work):
        """The nearest work that it can do."""
        return work

    def start(self, lab, load):
        raise NotImplementedError

    def connect(self, load):
        """Sets up the calls, and gives each stream its `gateway` address."""
        raise NotImplementedError

    def concealed(self, load):
        """Running counts of the packets that it got too late, and that it never got, if its output hides those."""
        return 0, 0

    def stop(self):
        """Before the lab closes."""
