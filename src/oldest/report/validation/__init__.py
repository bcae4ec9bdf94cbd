"""The sections that test a table and its data."""

from oldest.moved import forwarding

__getattr__ = forwarding(__name__)
