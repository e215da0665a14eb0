"""Nightscout, in the dialects of its uploaders. It may import what the other readers may."""

from .reader import Nightscout

__all__ = ["Nightscout"]
