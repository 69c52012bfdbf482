"""Sizes past which a spec is refused at once. All lie well above real use."""

MAX_SPEC_CHARACTERS = 2_000_000  # a spec and its includes together
MAX_STATEMENTS = 25_000  # in one file
MAX_STATEMENT_CHARACTERS = 100_000
MAX_INCLUDE_DEPTH = 20
MAX_DEPTH = 120  # levels of an expression, its lets written out
MAX_TERMS = 20_000  # parts of an expression, its lets written out
MAX_STEPS = 2_000_000  # parts evaluated in all, over every row of every table
MAX_REPEATS = 100_000  # items of one `for k in ...`
MAX_PROFILE_STEPS = 2_000
MAX_FLEETS = 1_000
MAX_PERIODS = 366
MAX_DIMENSIONS = 32
MAX_SPEED_LEVELS = 200
MAX_NUMBERS = 200_000_000  # in one array that is worked out before the search
MAX_ERRORS = 50
