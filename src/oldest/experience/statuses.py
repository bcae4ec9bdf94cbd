"""What the columns of status, or of reason for leaving, say of each member."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from oldest.numerics.arrays import Flags
from oldest.reading.faults import Faults
from oldest.reading.labels import heading_key
from oldest.reading.table import Table

FLAGS = ("dead", "deceased", "deathflag", "deathindicator", "isdead", "event", "deathevent")
HEADINGS = (
    *("status", "exitstatus", "exitreason", "reasonforexit", "exittype", "typeofexit", "modeofexit", "exitcause"),
    *("memberstatus", "currentstatus", "reason", "reasonforleaving", "cessationreason", "terminationreason"),
    *FLAGS,
)
UNKNOWN_FATE = "does not say whether the member is dead or alive"

_DEAD, _YES, _NO = {"dead", "death", "died", "deceased"}, {"1", "y", "yes", "true"}, {"0", "n", "no", "false"}
# Labels are as `label_key` leaves them. The next three sets say what kind of pension it is.
PENSIONERS = {
    *("pensioner", "pensioners", "retired", "retiree", "inpayment", "pensioninpayment", "annuitant", "inreceipt"),
    *("currentpensioner", "illhealth", "illhealthpensioner", "earlyretiree", "rentner", "retraite"),
}
DEFERREDS = {
    *("deferred", "deferreds", "deferredpensioner", "deferredmember", "deferredpension", "deferredannuitant"),
    *("preserved", "paidup", "vested", "terminatedvested", "vestedterminated", "deferredvested", "termvested"),
}
DEPENDANTS = {"dependant", "dependants", "dependent", "dependents", "beneficiary", "survivingspouse"}
SPOUSES = {"spouse", "spouses", "widow", "widower", "survivor"}  # dependants, if the column is of statuses
ALIVE = {"alive", "living", "inforce", "current", "censored", "other", "", *_NO}
NAMED = PENSIONERS | DEFERREDS | DEPENDANTS | SPOUSES
_IN_FORCE = {"active"} | ALIVE | NAMED
_LEFT_ALIVE = {
    *("left", "leaver", "withdrawn", "withdrawal", "transfer", "transferred", "transferout", "transferredout"),
    *("commuted", "commutation", "trivialcommutation", "surrender", "surrendered", "lapsed", "boughtout"),
}
_ENDED = {"ceased", "terminated", "exit", "exited", "ended", "closed"}  # perhaps by death
LEFT_WORK = {"leaver", "terminated", "withdrawn"}  # perhaps with a deferred pension
OUT = _DEAD | _YES | _LEFT_ALIVE | _ENDED
_OF_THE_LIVING = re.compile("alive|living|surviv|censored|inforce")
_KNOWN = _IN_FORCE | OUT


@dataclass(frozen=True)
class Status:
    column: str
    dead: Flags
    gone: Flags  # no longer a member, and not said to be dead
    explained: Flags  # it is known whether the member's exit was a death


def label_key(text: str) -> str:
    """A label's key, without the decimals of a flag that was written as 1.0."""
    return heading_key(re.sub(r"[.,]0+$", "", text))


def says(table: Table, column: str, words: set[str]) -> Flags:
    return table.holds(column, lambda text: label_key(text) in words)


def are_labels(table: Table, column: str) -> bool:
    return set(map(label_key, table.distinct(column))) <= _KNOWN


def is_flag(table: Table, column: str) -> bool:
    """Whether the column says only who died, and not when."""
    return are_labels(table, column) and bool(set(map(label_key, table.distinct(column))) & (_DEAD | _YES))


def status_in(table: Table, column: str, faults: Faults | None = None) -> Status:
    """What one column says of each member.

    Give `faults` if only this column distinguishes deaths from other exits. Each label must then be understood.
    """
    among = partial(says, table, column)
    if faults:
        # Leaving rows out cannot fix these codes, since the other rows would then be read the wrong way round.
        marks, heading = set(map(label_key, table.distinct(column))), heading_key(table.headings[column])
        if ("2" in marks and not marks & _NO) or _OF_THE_LIVING.search(heading):
            table.refuse(among(_YES), column, UNKNOWN_FATE, relabel(table, column))
        faults.mark(~among(_KNOWN), column, UNKNOWN_FATE, relabel(table, column))
    # Under "Status", beside dates of death, 1 may be a code for anything.
    asks = faults or any(word in heading_key(table.headings[column]) for word in _DEAD)
    dead = among(_DEAD | _YES if asks else _DEAD)
    only_marks_deaths = (dead | among(_NO | {"", "other"})).all() and dead.any()
    explained = np.asarray(only_marks_deaths | ~among(_ENDED | {"", "other"}))
    return Status(column, dead, among(_LEFT_ALIVE | _ENDED), explained)


def relabel(table: Table, column: str) -> str:
    return f"Say what each label means, as in `labels: {{{table.headings[column]}: {{D: dead, A: alive, T: left}}}}`."
