"""Files with exposure or pensions."""
