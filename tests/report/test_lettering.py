import warnings

import pytest

from oldest.report import lettering
from oldest.report.section import Section
from oldest.report.style import panels


@pytest.mark.parametrize("fonts", [lettering._installed, list], ids=["this machine's fonts", "none"])
def test_a_name_in_any_script_is_drawn_or_keyed_and_never_a_box(tmp_path, monkeypatch, fonts):
    monkeypatch.setattr(lettering, "_installed", fonts)
    names = ["Ελλάδα", "日本", "भारत", "한국"]
    figure, (panel,) = panels([names[1]], "x", "y")
    panel.plot([1, 2], label=names[0])
    panel.plot([2, 1], label=names[2])
    panel.set_yticks([1, 2], [names[3], "plain"])
    legend = figure.legend()
    with warnings.catch_warnings(), Section(tmp_path, "a") as section:
        warnings.simplefilter("error")
        section.figure(figure, "names", "Caption.")
    drawn = [panel.get_title("left"), *(text.get_text() for text in [*legend.texts, *panel.get_yticklabels()])]
    assert names[0] in drawn
    assert all((name in drawn) != (f"is {name}." in section.blocks[0]["caption"]) for name in names)
