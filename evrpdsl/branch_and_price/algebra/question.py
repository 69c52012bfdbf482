"""What the labelling asks of the label algebra."""

from evrpdsl.kernel.native import Record

TUNE, START, EXTEND, COMPARE = range(4)


class Question(Record):
    """The algebra's labels have the numbers of the `Path`s that they go with."""

    kind: int
    label: int
    other: int  # the parent, or the label that may be dominated
    row: int  # where to go, among the evaluator's places; negative at the end of an open route
    is_end: bool
    is_reload: bool
    choice: int  # of window, speed and amount
    time_ahead: float  # the least that the rest of the route takes
    handicap: float
    # Answers.
    choices: int
    cost: float
    time: float
    level: float
