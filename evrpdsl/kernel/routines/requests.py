"""How a routine that is the same for every spec calls back into the specialised evaluator."""

from evrpdsl.kernel.native import call, inlined
from evrpdsl.kernel.records import EVALUATE, Worker


@inlined
def ask(worker: Worker, request: int) -> float:
    worker.request = request
    answer = call(worker.evaluate, worker.own_address)
    worker.request = EVALUATE
    return answer
