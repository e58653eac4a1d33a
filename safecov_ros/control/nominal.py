"""The released import path of `control.laws.nominal`."""

from .laws.nominal import NominalLaw

__all__ = ["NominalLaw"]
