"""Tables, figures and reports, described once, and saving them. It holds no statistics."""
