"""The section on a projection."""

from oldest.moved import forwarding

__getattr__ = forwarding(__name__)
