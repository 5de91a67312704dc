"""The window. It holds no statistics: all work is a job for the engine."""
