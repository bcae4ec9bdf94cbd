"""The one-year view, against the revisions that real years of deaths then brought."""

import pandas as pd

from bench.revision_cases import real_revisions
from evidence.pages import EVIDENCE, documented

COUNTRIES = ["CAN", "CHE", "GBR_NP", "ITA", "JPN", "NLD", "POL", "SWE", "USA"]


def test_real_revisions_are_inside_the_band(real_data):
    cases = pd.concat([real_revisions(code, range(1999, 2019)) for code in COUNTRIES])
    came = cases["revision"]
    held, beyond = came.between(cases[0.05], cases[0.95]).mean(), (came > cases[0.995]).mean()
    text = "In those {:.0f} cases the revision had a standard deviation of {:.2%}, and its largest rise was {:.2%}."
    documented(EVIDENCE, text, len(came), came.std(), came.max())
    text = "The 90% band held {:.1%} of them. The 99.5% figure was {:.2%} on average, and {:.1%} of the revisions"
    documented(EVIDENCE, text, held, cases[0.995].mean(), beyond)
    assert 0.84 <= held <= 0.96
