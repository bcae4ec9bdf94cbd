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
# Labels as `label_key` leaves them. These three say what kind of pension it is.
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
    explained: Flags  # an exit of theirs is known to be, or not to be, a death


def label_key(text: str) -> str:
    """Programs may write a flag as 1.0."""
    return heading_key(re.sub(r"[.,]0+$", "", text))


def says(table: Table, column: str, words: set[str]) -> Flags:
    return table.holds(column, lambda text: label_key(text) in words)


def are_labels(table: Table, column: str) -> bool:
    return set(map(label_key, table.distinct(column))) <= _KNOWN


def is_flag(table: Table, column: str) -> bool:
    """Whether it says only who died, and not when."""
    return are_labels(table, column) and bool(set(map(label_key, table.distinct(column))) & (_DEAD | _YES))


def status_in(table: Table, column: str, faults: Faults | None = None) -> Status:
    """With `faults`, this column is all that tells a death from another exit, so each label must be understood."""
    among = partial(says, table, column)
    if faults:
        # No row can be left out to mend these, since the others would then be read the wrong way round.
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
