"""What the pages share: the open project, its files, and the jobs that work on it."""
