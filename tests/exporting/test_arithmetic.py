"""What an XTbML file says of its own values. pymort reads them without it, and other programs do not."""

import pytest
from pymort import MortXML

import oldest

pytestmark = pytest.mark.filterwarnings("ignore:::pymort", "ignore:(open|read)_text is deprecated")


def test_an_soa_table_is_written_with_the_soas_own_scaling_and_axis(tmp_path):
    oldest.export_table(oldest.read_rates(2790), tmp_path / "table", "CPM2014")
    ours, theirs = (
        MortXML.from_path(tmp_path / "table.xml").Tables[0].MetaData,
        MortXML.from_id(2790).Tables[0].MetaData,
    )
    assert ours.ScalingFactor == theirs.ScalingFactor
    assert ours.AxisDefs == theirs.AxisDefs
