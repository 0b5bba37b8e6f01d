"""The soak's matching of call records with attempts must excuse only what it says that it excuses."""
from soak.ledger import IN_A_KILL, ONE_RECORD, UNHEARD, UNSENT, Attempt, balance

ANSWERED, UNANSWERED = {"answered": "2026-03-01T12:00:00.000Z"}, {"answered": None}
KILL, CUT = 100.0, (200.0, 203.0)


def test_each_attempt_is_recorded_once_or_has_its_excuse():
    cases = [("answered", 10, [ANSWERED]), ("answered", 99.5, []), ("unsent", 10, []), ("unheard", 10, []),
             ("released", 204, []),
             ("released", 210, []), ("heard", 201, []), ("answered", 98, []), ("answered", 100.1, []),
             ("heard", 10, [UNANSWERED] * 2), ("answered", 10, [UNANSWERED])]
    attempts = [Attempt(serial, started, started + 1, progress, "") for serial, (progress, started, _) in
                enumerate(cases)]
    records = {serial: case[2] for serial, case in enumerate(cases)} | {77: [ANSWERED]}

    counts, wrong = balance(attempts, records, [KILL], [CUT])
    assert counts == {ONE_RECORD: 1, IN_A_KILL: 1, UNSENT: 1, UNHEARD: 2}
    assert wrong == {"not recorded": [5, 6, 7, 8], "recorded more than once": [9],
                     "answered, but not in its record": [10], "recorded, but never attempted": [77]}
