"""
Matches call records with attempts, one by one, by the calling number that is unique to each.

Every attempt that the MGCF is known to have had must have exactly one record. Only these may have none:

    unsent      the exchange found no free circuit, so it sent nothing
    unheard     nothing ever came back, as for an IAM that was lost with its link; it may have got there or not
                (a REL is no proof after a dual seizure, nor just after a link was cut: it may be another call's)
    in a kill   it was in progress when mgcf was killed, or had ended so lately that its record was not yet written
"""
import collections
import json
from typing import NamedTuple

SERIAL_DIGITS = 8
WRITING_SECONDS = 0.25  # records are written every 50 ms, and the disk takes its time
REPEAT_SECONDS = 2  # T1
ONE_RECORD, IN_A_KILL, UNSENT, UNHEARD = "recorded once", "in progress at a kill", "never sent", "never heard of"


class Attempt(NamedTuple):
    serial: int
    started: float
    ended: float
    progress: str
    result: str


def read_attempts(path):
    for line in path.read_text().splitlines():
        serial, started_us, ended_us, progress, result = line.split()
        yield Attempt(int(serial), int(started_us) / 1e6, int(ended_us) / 1e6, progress, result)


def read_records(path):
    """Returns {serial number: its records}."""
    records = collections.defaultdict(list)
    with open(path) as lines:
        for record in map(json.loads, lines):
            records[int((record["calling"] or "0")[-SERIAL_DIGITS:])].append(record)
    return records


def classify(attempt, records, kills, cuts):
    """Returns one of the four classes, or what is wrong."""
    if len(records) == 1:
        unanswered = attempt.progress == "answered" and not records[0]["answered"]
        return "answered, but not in its record" if unanswered else ONE_RECORD
    if any(attempt.started <= kill <= attempt.ended + WRITING_SECONDS for kill in kills):
        return IN_A_KILL
    if records:
        return "recorded more than once"
    if attempt.progress == "released" and any(start <= attempt.started <= end + REPEAT_SECONDS for start, end in cuts):
        return UNHEARD
    return {"unsent": UNSENT, "unheard": UNHEARD}.get(attempt.progress, "not recorded")


def balance(attempts, records, kills, cuts):
    """
    `kills` are moments, and `cuts` the periods without a link. Returns how many attempts there are of each class, and
    {what is wrong: serial numbers}.
    """
    classes = collections.defaultdict(list)
    for attempt in attempts:
        classes[classify(attempt, records.get(attempt.serial, []), kills, cuts)].append(attempt.serial)
    if strangers := records.keys() - {attempt.serial for attempt in attempts}:
        classes["recorded, but never attempted"] = sorted(strangers)
    counts = {name: len(classes.pop(name, [])) for name in (ONE_RECORD, IN_A_KILL, UNSENT, UNHEARD)}
    return counts, dict(classes)
