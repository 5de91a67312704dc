"""Tables and figures, described once, and one writer for each form in which they leave the program."""
