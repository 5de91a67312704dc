"""Binding formulas to a table: what names mean, which rows count, and checks on the data."""
