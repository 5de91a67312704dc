"""From the bytes of a file to a table: CSV, workbooks, SPSS and Stata."""
