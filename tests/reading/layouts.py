"""Known tables, written in layouts that are drawn at random. Each writer returns its blocks, and what they hold."""

import csv
import datetime
from dataclasses import dataclass, field

import numpy as np
import openpyxl

from oldest.deaths.death_curve import death_curve

SEXES = ("female", "male")


class Cent(float):
    """A fraction that its cell shows as a percentage."""


@dataclass
class Block:
    headings: list[list]
    rows: list[list]
    title: list[str] = field(default_factory=list)

    def lines(self):
        return [*([text] for text in self.title), *self.headings, *self.rows]

    def with_column(self, heading, cells):
        *above, last = self.headings
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        return Block([*above, [*last, heading]], rows, self.title)


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def _names(random):
    names = pick(random, ("Females", "Males"), ("female", "male"), ("Women", "Men"), ("Frauen", "Männer"))
    return dict(zip(SEXES, names, strict=True))


def by_sex(random, keys, headings, cells):
    """`cells(sex, key)` under `headings`: with a column of sexes, with the sexes across, or in a block for each."""
    names, stub, own = _names(random), headings[: len(keys[0])], headings[len(keys[0]) :]
    sexes, way = list(random.permutation(SEXES)), pick(random, "down", "across", "above", "blocks")
    if way == "down":
        return [Block([["Sex", *headings]], [[names[sex], *key, *cells(sex, key)] for sex in sexes for key in keys])]
    if way == "blocks":
        return [Block([headings], [[*key, *cells(sex, key)] for key in keys], [names[sex]]) for sex in sexes]
    rows = [[*key, *(cell for sex in sexes for cell in cells(sex, key))] for key in keys]
    if way == "across":
        form = pick(random, "{1} {0}", "{0}_{1}", "{0} ({1})")
        return [Block([[*stub, *(form.format(text, names[sex]) for sex in sexes for text in own)]], rows)]
    over = [text for sex in sexes for text in (names[sex], *[""] * (len(own) - 1))]
    return [Block([[*[""] * len(stub), *over], [*stub, *own, *own]], rows)]


def _unit(random, *units):
    """How to write a fraction, and what the heading and the title then say."""
    words, times = pick(random, ("", 1), ("", 1), ("cells", 1), *units)
    write = (lambda value: Cent(value)) if words == "cells" else (lambda value: round(value * times, 8))
    said = words.replace("cells", "")
    return (write, f" ({said})", []) if said and random.random() < 0.5 else (write, "", [f"Rates {said}"] * bool(said))


def rates(random):
    ages, level = range(random.integers(0, 66), random.integers(90, 116)), random.uniform(0.6, 1.6)

    def q(sex, age):
        return round(level * (0.0003 + 0.55 / (1 + np.exp(11 + 0.35 * (sex == "female") - 0.11 * age))), 6)

    write, heading, title = _unit(random, ("per 1,000", 1000), ("%", 100), ("per 100,000", 1e5))
    spare = list(random.permutation(["lx", "ex", "mx", "dx"]))[: random.integers(4)]
    others = {"lx": lambda age: 100_000 - 800 * age, "ex": lambda age: 84.5 - 0.7 * age, "dx": lambda age: 50 + 9 * age}

    def cells(sex, key):
        return [write(q(sex, *key)), *(others.get(name, lambda age: 1.03 * q(sex, age))(*key) for name in spare)]

    headings = [pick(random, "Age", "x", "Exact age"), pick(random, "qx", "q", "q(x)", "Mortality rate") + heading]
    blocks = by_sex(random, [(age,) for age in ages], [*headings, *spare], cells)
    return blocks, title, {(sex, age): q(sex, age) for sex in SEXES for age in ages}


def scale(random):
    ages, years = range(random.integers(20, 66), random.integers(80, 110)), range(2020, random.integers(2023, 2030))
    write, heading, title = _unit(random, ("%", 100), ("per cent", 100))

    def rate(sex, year, age):
        return round(0.02 - age / 9000 - (year - 2020) / 3000 + 0.002 * (sex == "male"), 5)

    if random.random() < 0.5:
        keys = [(year, age) for year in years for age in ages]
        blocks = by_sex(
            random, keys, ["Year", "Age", f"Improvement{heading}"], lambda sex, key: [write(rate(sex, *key))]
        )
    else:
        title, names, corner = [*title, *[f"Improvement{heading}"]], _names(random), pick(random, "Age", "")
        blocks = [
            Block(
                [[corner, *years]],
                [[age, *(write(rate(sex, year, age)) for year in years)] for age in ages],
                [names[sex]],
            )
            for sex in SEXES
        ]
    return blocks, title, {(sex, year, age): rate(sex, year, age) for sex in SEXES for year in years for age in ages}


def curve(random):
    terms = pick(random, [1, 2, 5, 10, 30], list(range(1, 41)), [0.5, 1, 1.5, 2, 3, 7, 20])
    spots = {term: round(random.uniform(0.02, 0.022) + term / 1500, 5) for term in terms}
    write, heading, title = _unit(random, ("%", 100), ("basis points", 1e4))
    said, times = pick(random, ("", 1), ("", 1), ("Continuously compounded", None), ("Compounded semi-annually", 2))
    stub, label = pick(
        random,
        ("Term", lambda term: term),
        ("Maturity (years)", lambda term: term),
        ("Term in months", lambda term: round(12 * term)),
        ("Tenor", lambda term: f"{term}Y" if term % 1 == 0 else f"{12 * term:.0f}M"),
    )
    rows = [
        [stub, pick(random, "Spot rate", "Rate", "Zero rate") + heading],
        *([label(t), write(r)] for t, r in spots.items()),
    ]
    if random.random() < 0.3:
        rows = [list(row) for row in zip(*rows, strict=True)]
    elif random.random() < 0.3:
        rows = [[*row, text] for row, text in zip(rows, ["Discount factor", *(0.97**t for t in terms)], strict=True)]
    yearly = {term: (1 + rate / times) ** times - 1 if times else np.expm1(rate) for term, rate in spots.items()}
    return [Block(rows[:1], rows[1:])], [*title, *[said] * bool(said)], yearly


def experience(random):
    ages = range(random.integers(50, 70), random.integers(80, 100))
    lived = {(sex, age): round(random.uniform(500, 3000), 1) for sex in SEXES for age in ages}
    died = {key: int(random.poisson(years * np.exp(0.1 * key[1] - 11))) for key, years in lived.items()}
    headings = ["Age", "Deaths", pick(random, "Central exposure", "central_exposure"), "Expected"][
        : random.integers(3, 5)
    ]

    def cells(sex, key):
        return [died[sex, *key], lived[sex, *key], 0.5 + died[sex, *key]][: len(headings) - 1]

    return by_sex(random, [(age,) for age in ages], headings, cells), [], {key: died[key] + lived[key] for key in died}


def _counts(random, heading, by_age):
    years, ages = range(2000, random.integers(2008, 2014)), range(90, 107)
    counts = {
        (sex, year, age): int(random.poisson(size * by_age[age - 90]))
        for sex, size in zip(SEXES, (3000, 1200), strict=True)
        for year in years
        for age in ages
    }
    if random.random() < 0.5:
        keys = [(year, age) for year in years for age in ages]
        return by_sex(random, keys, ["Year", "Age", heading], lambda sex, key: [counts[sex, *key]]), [], counts
    names = _names(random)
    rows = {sex: [[age, *(counts[sex, year, age] for year in years)] for age in ages] for sex in SEXES}
    return [Block([["Age", *years]], rows[sex], [names[sex]]) for sex in SEXES], [f"{heading} by age"], counts


def deaths(random):
    by_age = death_curve().sum(axis=1)[90:]
    return _counts(random, "Deaths", by_age / by_age[0])


def population(random):
    return _counts(random, "Population", 0.7 ** np.arange(17))


def exposure(random):
    return _counts(random, "Exposure", 0.7 ** np.arange(17))


def _people(random, headings, cells):
    """With a column of sexes, or in a block for each; and with some columns that do not matter."""
    people, names = [(place, pick(random, *SEXES)) for place in range(random.integers(30, 60))], _names(random)
    spare = {"Member no": lambda n: 1000 + 7 * n, "Surname": lambda n: f"Zz{n}", "Postcode": lambda n: f"AB{n} 1XY"}
    spare = {text: make for text, make in spare.items() if random.random() < 0.6}
    order = random.permutation(len(spare) + len(headings))

    def row(texts):
        return [texts[place] for place in order]

    rows = {(place, sex): row([*(make(place) for make in spare.values()), *cells(place)]) for place, sex in people}
    if random.random() < 0.6:
        return [
            Block([["Sex", *row([*spare, *headings])]], [[sex[0].upper(), *own] for (_, sex), own in rows.items()])
        ], people
    own = {sex: [cells for key, cells in rows.items() if key[1] == sex] for sex in SEXES}
    return [Block([row([*spare, *headings])], own[sex], [names[sex]]) for sex in SEXES], people


def pensioners(random):
    ages, pensions = random.integers(120, 190, 60) / 2, random.integers(1000, 40_000, 60)
    # A unit that the title gives is told, and never guessed.
    title, divisor = pick(random, *[([], 1)] * 30, (["Monthly pensions"], 12), (["Amounts in thousands"], 1000))
    written = pick(random, float, float, "£{:,.2f}".format)
    headings = ["Age", pick(random, "Pension", "Annual pension") if divisor == 1 else "Pension"]
    blocks, people = _people(random, headings, lambda place: [ages[place], written(pensions[place] / divisor)])
    return blocks, title, {sex: sum(pensions[n] * ages[n] for n, own in people if own == sex) for sex in SEXES}


def members(random):
    born = [datetime.date(1930, 1, 13) + datetime.timedelta(int(days)) for days in random.integers(0, 7000, 60)]
    died = [datetime.date(2016, 1, 20) + datetime.timedelta(23 * n) if n % 4 == 0 else "" for n in range(60)]
    headings, entry = ["Date of birth", "Date of entry", "Date of death"], datetime.date(2015, 1, 1)
    blocks, people = _people(random, headings, lambda place: [born[place], entry, died[place]])
    return blocks, [], {sex: sum(bool(died[n]) for n, own in people if own == sex) for sex in SEXES}


def saved(random, blocks, title, path):
    """With titles, notes and perhaps another table; side by side, one above another, or on a sheet each."""
    title = [*pick(random, [], ["Table 4"], ["Made-up figures", "Office of Nowhere"]), *title]
    other = Block([["Code", "Weight"]], [[code, 0.25 * code] for code in (7, 3, 9, 4)], ["Weights"])
    way = pick(random, "beside", "above", "sheets")
    if way == "sheets":
        sheets = {f"Part {n}": [*([text] for text in title), *each.lines()] for n, each in enumerate(blocks, start=1)}
        sheets |= {"Notes": [["Made up for a test"]]}
    else:
        gap = int(random.integers(1, 3))
        rows = (
            _beside(blocks, gap)
            if way == "beside"
            else [row for each in blocks for row in (*each.lines(), *[[]] * gap)]
        )
        rows += [[], *other.lines()] if random.random() < 0.2 else []
        sheets = {"Table": [*([text] for text in title), *[[]] * random.integers(2), *rows, [], ["Source: made up"]]}
    if way == "sheets" or random.random() < 0.25:
        return _as_workbook(sheets, path, indent=int(random.integers(2)))
    separator, mark = pick(random, ",.", ",.", ";,", "\t.")
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([_text(cell, mark) for cell in row] for row in sheets["Table"])
    return path


def _beside(blocks, gap):
    lines = [each.lines() for each in blocks]
    widths = [max(map(len, own)) + gap for own in lines]
    lines = [[*own, *[[]] * (max(map(len, lines)) - len(own))] for own in lines]
    return [
        [cell for row, width in zip(rows, widths, strict=True) for cell in [*row, *[""] * width][:width]]
        for rows in zip(*lines, strict=True)
    ]


def _text(cell, mark):
    if isinstance(cell, float):
        return (f"{100 * cell:.6g}%" if isinstance(cell, Cent) else f"{cell:.10g}").replace(".", mark)
    return cell


def _as_workbook(sheets, path, indent):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, start=1):
            for place, value in ((place, value) for place, value in enumerate(row, start=1 + indent) if value != ""):
                cell = sheet.cell(line, place, float(value) if isinstance(value, float) else value)
                cell.number_format = "0.00%" if isinstance(value, Cent) else cell.number_format
    book.save(path)
    return path
