"""Kochanek-Bartels splines of vectors and rotations. Needs numpy alone."""

from .rotations.spline import RotationSpline
from .rotations.turns import turns_arrive
from .vector import VectorSpline

__all__ = ["RotationSpline", "VectorSpline", "turns_arrive"]
