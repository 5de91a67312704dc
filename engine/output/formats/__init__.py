"""One writer for each form in which tables and reports leave the program."""
