import pytest

from oldest.exporting.briefing import briefing
from oldest.notices import Notice, note, serious


def test_what_can_move_every_rate_comes_first_and_notes_stand_apart():
    kinds = ["few_deaths", "odd_year", "shock_year", "against_the_model"]
    first, notes = briefing([note("age_basis", "a note"), Notice("stored"), *(serious(kind, kind) for kind in kinds)])
    assert first == ["against_the_model", "shock_year", "stored", "odd_year", "few_deaths"] and notes == ["a note"]


@pytest.mark.parametrize(
    ("text", "females", "males", "merged"),
    [
        ("{} deaths in 1990 are odd.", ["Female"], ["Male"], "Female and male deaths in 1990 are odd."),
        (
            "The {} table falls at {}, twice.",
            ["female", "104-105"],
            ["male", "1.5"],
            "The female and male table falls at 104-105 (females) and 1.5 (males), twice.",
        ),
        (
            "Gap, {}: by one way, it is {}. It has {} deaths. Lower `step`.",
            ["females", 2.1, 7],
            ["males", 1.9, 9],
            "Gap, females: by one way, it is 2.1. It has 7 deaths. For males, it is 1.9. It has 9 deaths. Lower "
            "`step`.",
        ),
    ],
)
def test_twins_become_one_and_lose_no_figure(text, females, males, merged):
    twins = [serious("a", text.format(*words)) for words in (females, males)]
    assert briefing([twins[0], serious("a", "Other."), twins[1]])[0] == [merged, "Other."]


def test_each_finding_is_paired_with_the_same_one_of_the_other_sex():
    """As for the United States in 1960-89, where only men have too many deaths at 105+."""
    too_many = "Ages, {}: There are {} deaths at {}, where {} were due. So many suggest overstated ages."
    flat = "Ages, males: From 100 to 109, q changes by -0.003. Flat rates mean that ages are overstated."
    women, younger, men = (
        too_many.format(*each)
        for each in (("females", 1002, "110+", 290), ("males", 3410, "105+", 2515), ("males", 426, "110+", 74))
    )
    assert briefing(serious("a", each) for each in (women, flat, younger, men))[0] == [
        "Ages, females: There are 1002 deaths at 110+, where 290 were due. For males: There are 426 deaths at 110+, "
        "where 74 were due. So many suggest overstated ages.",
        flat,
        younger,
    ]


def test_warnings_that_are_not_twins_stay_apart():
    warnings = [
        serious("a", "The female table falls."),
        serious("a", "The female table falls at 101."),
        serious("a", "Few male deaths."),
        serious("b", "The male table falls."),
        serious("b", "The female table is above the male."),
        note("a", "The male table falls!"),
    ]
    assert briefing(warnings) == (warnings[:-1], warnings[-1:])
