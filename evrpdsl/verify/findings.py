"""The former home of these names."""

from evrpdsl.verify.violations import Violations


class Findings(Violations):
    violations = property(lambda self: self.found)
