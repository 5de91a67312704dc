"""The study of transfer prices."""
