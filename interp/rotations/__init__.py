"""Quaternions, Euler angles, arcs and turns, and the spline that is made of them."""
