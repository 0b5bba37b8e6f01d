"""What a trial needs of the program that it loads."""


class Refusal(Exception):
    """The gateway will not take so many calls."""


class Gateway:
    name = None
    process = None  # a lab Process, once started

    # A program that wakes for each packet gets cheaper as its load rises, so its CPU time says little of its limit.
    is_event_driven = False

    # After one late packet it moves that stream's schedule for good, which should not count against all the rest.
    retimes = False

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

    def concealed_rtp_loss(self, load):
        """Likewise the share of the IMS side's packets that it never got. It may end the calls."""
        return 0.0

    def stop(self):
        """Ends the program. It may not have started."""
        if self.process:
            self.process.stop()
