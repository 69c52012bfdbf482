"""The former home of these names."""

from evrpdsl.schedule.formulation import ScheduleModel


class Posed(ScheduleModel):
    linearizer = property(lambda self: self.program)
