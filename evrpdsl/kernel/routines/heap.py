"""A binary heap of numbered things, the least priority first."""

from evrpdsl.kernel.native import Floats1, Longs1, Record, compiled


class Heap(Record):
    size: int
    room: int
    priorities: Floats1
    items: Longs1


@compiled
def push(heap: Heap, priority: float, item: int) -> None:
    """It goes ahead of its equals, so that a search keeps to one path while that stays best."""
    place = heap.size
    if place == heap.room:
        return
    heap.size += 1
    while place > 0 and heap.priorities[(place - 1) >> 1] >= priority:
        parent = (place - 1) >> 1
        heap.priorities[place], heap.items[place] = heap.priorities[parent], heap.items[parent]
        place = parent
    heap.priorities[place], heap.items[place] = priority, item


@compiled
def pop(heap: Heap) -> int:
    first, size = heap.items[0], heap.size - 1
    heap.size, place = size, 0
    priority, item = heap.priorities[size], heap.items[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap.priorities[child + 1] < heap.priorities[child]:
            child += 1
        if heap.priorities[child] >= priority:
            break
        heap.priorities[place], heap.items[place] = heap.priorities[child], heap.items[child]
        place = child
    heap.priorities[place], heap.items[place] = priority, item
    return first
