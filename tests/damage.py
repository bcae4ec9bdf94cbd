"""Small files damaged at random, and a plain reading of what is left, against which to hold a reader."""

import contextlib
import csv
import io
import random

from oldest import OldestError


def damaged(text, pieces, count):
    """Copies of `text`, each with one to three stretches replaced by one of the `pieces`. Most stretches are short."""
    chance = random.Random(0)
    for _ in range(count):
        copy = text
        for _ in range(chance.choice([1, 1, 1, 2, 3])):
            at = chance.randint(0, len(copy))
            copy = copy[:at] + chance.choice(pieces) + copy[at + chance.choice([0, 0, 1, 1, 2, 4, 9, 30]) :]
        yield copy


def readable(reader, texts, path):
    """Each text that the reader takes, with what it gives. Any error but our own fails the test."""
    found = []
    for text in texts:
        path.write_text(text, encoding="utf-8")
        with contextlib.suppress(OldestError):
            found.append((text, reader(path)))
    return found


def agrees(read, text, sound, records_of):
    """Assert that every whole line of `text` was read as it stands, and that nothing else came but from a broken one.

    A record is a sex and then figures; `records_of` makes them from a line's cells. Returns False, and asserts
    nothing, where the headings differ from those of the `sound` file, since the columns may then mean anything.
    """
    if text.partition("\n")[0] != sound.partition("\n")[0]:
        return False
    width = len(plain_rows(sound)[0])
    lines = [records_of(cells) if len(cells) == width else [] for cells in plain_rows(text)]
    whole = [records for records in lines if records and all(map(_is_whole, records))]
    expected = {record for records in whole for record in records}
    assert expected <= set(read), text
    broken = [line for line in text.splitlines() if line not in sound.splitlines()]
    assert len(read) - len(expected) <= len(broken) * len(records_of(plain_rows(sound)[0])), text
    return True


def _is_whole(record):
    sex, *figures = record
    return sex in ("F", "M") and all(isinstance(each, float) for each in figures)


def plain_rows(text):
    """The cells of each line under the headings, with numbers as numbers."""
    return [[_cell(cell) for cell in row] for row in csv.reader(io.StringIO(text))][1:]


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text.strip()
