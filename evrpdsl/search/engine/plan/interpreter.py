"""A stack machine for the programs of a `PlanGraph`."""

import numpy as np

from evrpdsl.kernel.native import call, compiled, inlined
from evrpdsl.kernel.plan.graph import (
    CALL,
    COLUMN,
    END,
    FIRST_OPERATOR,
    GUARD,
    INSTRUCTIONS,
    NODE,
    NUMBER,
    SHARE,
    TABLE,
)
from evrpdsl.model.expressions import TOLERANCE
from evrpdsl.search.engine.plan_records import GraphArrays
from evrpdsl.search.engine.records import Search

(
    _ADD, _SUB, _MUL, _DIV, _POW, _NEG, _MIN, _MAX, _ABS,
    _SQRT, _EXP, _LOG, _SIN, _COS, _ROUND, _FLOOR, _CEIL,
    _LE, _LT, _EQ, _NE, _AND, _OR, _NOT, _IF,
) = INSTRUCTIONS.values()  # fmt: skip


@inlined
def cell_of(graph: GraphArrays, node: int, slot: int) -> int:
    return graph.offset[node] + graph.stride[node] * slot


@inlined
def _operand(search: Search, instruction: int, argument: int) -> float:
    graph, state = search.graph, search.invariants
    if instruction == NUMBER:
        return graph.numbers[argument]
    if instruction == NODE:
        return state.values[cell_of(graph, argument, state.slot)]
    if instruction == TABLE:
        row = graph.tables[argument]
        index = row[0] + row[1] * state.site + row[2] * state.origin + row[3] * state.task
        return graph.numbers[index + row[4] * state.fleet + row[5] * state.period]
    if instruction == COLUMN:
        return search.routes.stops[state.slot, state.stop, argument]
    return state.share if instruction == SHARE else state.slot + 1.0


@inlined
def _binary(operator: int, left: float, right: float) -> float:
    if operator == _SUB:
        return left - right
    if operator == _ADD:
        return left + right
    if operator == _MUL:
        return left * right
    if operator == _MAX:
        return np.maximum(left, right)
    if operator == _MIN:
        return np.minimum(left, right)
    if operator == _DIV:
        return np.divide(left, right)
    if operator == _POW:
        return np.power(left, right)
    if operator == _LE:
        holds = left <= right + TOLERANCE
    elif operator == _LT:
        holds = left < right - TOLERANCE
    elif operator == _AND:
        holds = left != 0 and right != 0
    elif operator == _OR:
        holds = left != 0 or right != 0
    else:
        holds = (left <= right + TOLERANCE and right <= left + TOLERANCE) == (operator == _EQ)
    return 1.0 if holds else 0.0


@inlined
def _unary(operator: int, value: float) -> float:
    if operator == _NEG:
        return -value
    if operator == _NOT:
        return 1.0 if value == 0 else 0.0
    if operator == _ABS:
        return abs(value)
    if operator == _SQRT:
        return np.sqrt(value)
    if operator == _EXP:
        return np.exp(value)
    if operator == _LOG:
        return np.log(value)
    if operator == _SIN:
        return np.sin(value)
    if operator == _COS:
        return np.cos(value)
    return np.ceil(value) if operator == _CEIL else np.floor(value + 0.5 * (operator == _ROUND))


@compiled
def interpret(search: Search, node: int) -> float:
    """The node's program, for the element in hand. It sets `has_value`."""
    graph, state = search.graph, search.invariants
    code, stack, at = graph.code, state.stack, graph.program[node]
    top, depth = 0.0, 0
    while code[at] != END:
        instruction, argument = code[at], code[at + 1]
        at += 2
        if instruction == GUARD:
            if top == 0:
                state.has_value = False
                return 0.0
        elif instruction < CALL:
            stack[depth] = top
            top, depth = _operand(search, instruction, argument), depth + 1
        elif instruction < FIRST_OPERATOR:
            stack[depth] = top
            depth -= graph.arities[argument] - 1
            for k in range(graph.arities[argument]):
                state.arguments[k] = stack[depth + k]
            top = call(graph.functions[argument], search.own_address)
        elif instruction == _IF:
            depth -= 2
            top = stack[depth + 1] if stack[depth] != 0 else top
        elif instruction in (_NEG, _NOT) or _ABS <= instruction <= _CEIL:
            top = _unary(instruction, top)
        else:
            depth -= 1
            top = _binary(instruction, stack[depth], top)
    search.effort += 1 + ((at - graph.program[node]) >> 3)
    state.has_value = True
    return top
