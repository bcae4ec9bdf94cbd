"""The figures that Howard published for his Canada table, each over 100 scenarios (his sections 4.2 to 4.4)."""

SCENARIOS = 100
AGES = (95, 100, 105, 110)


def _pairs(text: str) -> list[tuple[float, float]]:
    numbers = [float(number) for number in text.split()]
    return list(zip(numbers[::2], numbers[1::2], strict=True))


# Mean and sd at each of AGES. Figures that the scanned paper leaves unreadable are nan.
RATES = {
    ("none", "actual"): _pairs(".275 0 .365 0 .441 0 .503 0"),
    ("none", "simulated"): _pairs(".275 .002 .365 .006 .440 .027 .513 .143"),
    ("none", "inferred"): _pairs(".275 .002 .365 .005 .441 .024 .522 .134"),
    ("none", "inferred/simulated"): _pairs("1 .003 1 .010 1.002 .028 1.030 .103"),
    ("none", "inferred/actual"): _pairs("1 .007 1.001 .014 nan .054 1.038 .266"),
    ("flat", "actual"): _pairs(".255 0 .331 0 .392 0 .440 0"),
    ("flat", "simulated"): _pairs(".255 .002 .332 .005 .395 .022 .454 .095"),
    ("flat", "inferred"): _pairs(".255 .002 .332 .004 .395 .018 nan .083"),
    ("flat", "inferred/simulated"): _pairs("1.002 .005 1 .010 1.004 .032 1.037 .137"),
    ("flat", "inferred/actual"): _pairs("1.001 .009 1.001 .013 1.008 .045 1.053 .190"),
    ("age", "actual"): _pairs(".239 0 .312 0 nan 0 nan 0"),
    ("age", "simulated"): _pairs(".239 .002 .312 .005 nan .020 .471 .083"),
    ("age", "inferred"): _pairs(".240 .002 .313 .004 nan .018 .472 .073"),
    ("age", "inferred/simulated"): _pairs("1.001 .005 1.002 .011 nan .029 1.009 .100"),
    ("age", "inferred/actual"): _pairs("1.002 .009 1.003 .014 1 .047 1.006 .166"),
    ("cohort", "actual"): _pairs(".265 0 .337 0 .399 0 .459 0"),
    ("cohort", "simulated"): _pairs(".264 .002 .338 .005 .400 .018 .450 .090"),
    ("cohort", "inferred"): _pairs(".264 .002 .336 .005 .397 .018 .445 nan"),
    ("cohort", "inferred/simulated"): _pairs("nan .004 .995 .010 .994 .028 nan .107"),
    ("cohort", "inferred/actual"): _pairs(".997 .008 nan .014 nan .044 .970 .183"),
    ("cohort", "graduated"): _pairs("nan .002 .335 .003 .395 .010 .447 .030"),
    ("cohort", "graduated/simulated"): _pairs(".999 .005 .995 .014 .993 .041 1.033 .239"),
    ("cohort", "graduated/actual"): _pairs("nan .007 .997 nan .993 .025 .974 nan"),
}

_VALUES = ("actual", "simulated", "inferred", "inferred/simulated", "inferred/actual")
ANNUITIES = {
    (scale, quantity): pair
    for scale, text in {
        "none": "1.9931 0 1.9916 .0085 1.9901 nan .9992 .0037 .9985 .0058",
        "flat": "2.1922 0 2.1937 .0094 2.1903 nan .9985 .0053 nan nan",
        "age": "2.3551 0 2.3539 nan 2.3513 .0152 nan .0056 nan nan",
        "cohort": "2.1222 0 2.1220 .0086 2.1290 .0135 1.0033 .0047 1.0032 nan",
    }.items()
    for quantity, pair in zip(_VALUES, _pairs(text), strict=True)
}

# These are for the cohort scale and h = 1, 3, 10, ... 10,000.
FIT_TO_RAW = (1.82e-4, 2.01e-4, 2.18e-4, 2.31e-4, 2.44e-4, 2.52e-4, float("nan"), float("nan"), float("nan"))
FIT_TO_ACTUAL = (2.07e-4, 1.94e-4, 1.82e-4, 1.73e-4, 1.67e-4, 1.66e-4, 1.66e-4, 1.66e-4, 1.66e-4)

# Mean and sd of the error in improvement, in percent: a row for each of AGES, over 1975, 1985, 1995 and 2005.
IMPROVEMENT_ERRORS = {
    "age": [
        _pairs("-.09 .08 -.09 .05 -.09 .11 -.10 .15"),
        _pairs("-.07 .05 -.07 .04 -.08 .08 -.07 .11"),
        _pairs("-.07 .03 -.05 .03 -.05 .07 -.05 .09"),
        _pairs("-.08 .02 -.04 .04 -.04 .06 -.03 .11"),
    ],
    "cohort": [
        _pairs(".03 .09 -.09 .06 .32 .09 -.01 .12"),
        _pairs(".13 .07 -.36 .05 -.11 .08 .09 .09"),
        _pairs(".03 .04 -.41 .04 -.39 .07 .11 .09"),
        _pairs("-.21 .03 -.36 .04 -.43 .07 0 .10"),
    ],
}
