"""Study definitions, their files, the runner and stored results."""
