"""sofia-sip's transaction timers, when many are due at once."""
import signal
import time

from lab.breakout import Breakout

T1_SECONDS = 0.5


def test_repeating_many_requests_while_messages_wait_times_no_answer_out(lab):
    rig = Breakout(lab)
    call, iam = rig.call_out()
    unanswered = {cic: rig.call_in(cic) for cic in range(20, 30)}
    rig.exchange.send("CON", iam.cic)
    call.expect(200)

    rig.mgcf.child.send_signal(signal.SIGSTOP)
    probes = [rig.ims.dialog(f"sip:{lab.address('mgcf', 5060)}") for _ in range(100)]
    questions = [probe.request("OPTIONS") for probe in probes]
    time.sleep(2 * T1_SECONDS)  # so that every INVITE is due to be repeated
    rig.mgcf.child.send_signal(signal.SIGCONT)
    for probe, question in zip(probes, questions):
        probe.expect(None, question)

    call.ack()
    assert rig.hang_up(call, iam.cic).cause.value == 16
    for cic, other in unanswered.items():
        rig.refuse(other, cic)
