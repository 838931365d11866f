"""Qualitative constraint networks: one solver for points, intervals and regions."""
