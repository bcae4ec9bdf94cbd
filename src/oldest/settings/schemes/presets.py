"""Named endings, each written just as a user would write it in a study."""

from typing import Any

_SAPS = {"from_age": 95, "extension": "spline"}

# These presets reproduce a published table or method, so they start from the last rates without smoothing them.
PUBLISHED = ("s1", "s2", "cmi00", "cmi08", "rp2000", "rp2014", "elt14", "elt15", "elt16", "howard_splice", "cpm2014")

PRESETS: dict[str, dict[str, Any]] = {
    # Hustead's four methods
    "forced": {},
    "blended": {"closure": "blended"},
    "pattern": {"extension": "growth", "closure": "pattern"},
    "less_than_one": {"closure": "less_than_one"},
    # Rules of thumb
    "constant": {"extension": "constant"},
    "howard_steps": {"extension": "steps", "closure": {"age": 115}},
    "coale_kisker": {"from_age": 85, "extension": "coale_kisker", "closure": {"age": 111}},
    # CMI Working Paper 85, section 4.2
    **{
        f"{law}_{by}": {"extension": {"method": "law", "law": law, "by": by}}
        for law in ("gompertz", "kannisto", "logistic")
        for by in ("regression", "derivatives")
    },
    # CMI Working Paper 85, Appendix B
    "spline": {"extension": "spline"},
    "s1": _SAPS,
    "s2": _SAPS,
    "cmi00": {"from_age": 97, "extension": {"method": "curvature", "curvature": 0.8}},
    "cmi08": {"from_age": 90, "extension": {"method": "curvature", "curvature": 0.95}},
    "rp2000": {"from_age": 101, "extension": "plateau"},
    "rp2014": {
        "from_age": 96,
        "extension": {"method": "law", "law": "kannisto", "by": "least_squares", "fit_ages": [75, 104]},
        "bridge": {"to_age": 100},
        "cap": 0.5,
    },
    "elt14": {"from_age": {"female": 96, "male": 93}, "extension": "cubic", "closure": {"age": 112}},
    "elt15": {
        "from_age": 104,
        "extension": {"method": "law", "law": "heligman_pollard", "fit_ages": [85, 103], "rates": "graduated"},
    },
    "elt16": {"extension": "constraint"},
    "multiple": {"extension": "multiple"},
    # Splices to a high-age table
    "howard_splice": {"from_age": 91, "extension": "table", "bridge": {"to_age": 100}},
    "cpm2014": {"from_age": {"female": 98, "male": 95}, "extension": "table", "bridge": {"to_age": 103, "below": 3}},
}
