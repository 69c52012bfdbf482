"""Why there is no plan, or why a customer is left out of one."""

from evrpdsl.explain.failure import explain_failure
from evrpdsl.explain.infeasibility import proofs
from evrpdsl.explain.unserved import explain_unserved

__all__ = ["explain_failure", "explain_unserved", "proofs"]
