"""The study of gains against losses."""
