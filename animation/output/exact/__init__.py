"""Exact: the source stays assigned, while a solo track plays an action that follows it."""
