"""Evaluating a likelihood graph for every person: as vector machine code, or in numpy where that is forbidden."""
