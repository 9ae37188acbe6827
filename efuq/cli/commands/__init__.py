"""One module a command, with `HELP`, `configure(parser)` and `run(arguments) -> Outcome`.

All are imported for `efuq --help`, so each imports what is slow within its functions.
"""
