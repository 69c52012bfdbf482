"""The columns of `Query.stops`.

POSITION is that of the stop's task, or 0 if it has none. The battery and the load, which has a
column for each dimension, are those on leaving.
"""

SITE, POSITION, ARRIVAL, START, DEPARTURE, AMOUNT, CHARGE_TIME, BATTERY, LOAD = range(9)
