"""The split of a parallelogram, against Kannisto's law integrated over the Lexis diagram."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit

import oldest

HEADINGS = "PopName,Area,Year,YearReg,YearInterval,Sex,Age,AgeInterval,Lexis,RefCode,Access,Deaths"
HEADINGS += ",NoteCode1,NoteCode2,NoteCode3,LDB"


def hazard(age):
    return expit(0.125 * (age - 100))


def dying(age, triangle):
    """With even birthdays, a death t after the birthday is in the next calendar year with chance t."""

    def density(t):
        return hazard(age + t) * np.exp(-quad(hazard, 80, age + t)[0]) * (t if triangle == "upper" else 1 - t)

    return quad(density, 0, 1)[0]


@pytest.mark.parametrize("age", [90, 100, 108])
@pytest.mark.parametrize(
    ("shape", "first", "older", "second"), [("VH", "lower", 0, "upper"), ("VV", "upper", 1, "lower")]
)
def test_a_parallelogram_is_shared_as_a_cohort_dies(tmp_path, age, shape, first, older, second):
    rows = [f"XXX,1,2000,2000,1,f,{age},1,{shape},1,O,1000,.,.,.,1", "XXX,1,2001,2001,1,f,80,1,TL,1,O,1,.,.,.,1"]
    (tmp_path / "deaths.txt").write_text("\n".join([HEADINGS, *rows]))
    deaths = oldest.read_deaths(tmp_path / "deaths.txt", sex="female")["deaths"]
    share = dying(age, first) / (dying(age, first) + dying(age + older, second))
    # The reader uses Simpson's rule, whose error is near hazard^4 / 2880 of the deaths: 0.1 in 1,000 at 108.
    assert deaths.loc["female", 2000, age, first].item() == pytest.approx(1000 * share, abs=0.15)
