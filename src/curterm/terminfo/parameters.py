"""The stack language of parameterised strings: tparm without a terminal.

A template is compiled once into a flat list of steps, whose jumps only go forward. Numbers are
C's 32-bit integers. As in ncurses, nothing is an error: an empty stack gives 0, so does division
by zero, and an unknown operator does nothing.
"""

import operator
import re
from collections.abc import Callable, MutableMapping
from functools import lru_cache
from typing import Any, NamedTuple

from curterm.terminfo.printf import FORMAT, number_formatter, string_formatter

Parameter = int | bytes
Statics = MutableMapping[str, int]
"""The variables A to Z, which keep their values from one expansion to the next."""

MAX_PARAMETERS = 9

_TOKEN = re.compile(
    rb"(?P<text>[^%]+)|%(?:(?P<format>" + FORMAT + rb")|(?P<operator>[pPg].|'..?|\{\d*.?|.?))",
    re.DOTALL,
)

# The steps, the commonest first.
_TEXT, _PARAMETER, _CONSTANT, _PRINT, _BINARY, _THEN, _ELSE, _INCREMENT = range(8)
_UNARY, _PRINT_STRING, _LENGTH, _SET, _GET, _IF, _END, _NOTHING = range(8, 16)
_Step = tuple[int, Any]
_POPS = {_BINARY: 2} | dict.fromkeys((_PRINT, _THEN, _UNARY, _PRINT_STRING, _LENGTH, _SET), 1)
_PUSHES = {_PARAMETER, _CONSTANT, _BINARY, _UNARY, _LENGTH, _GET}


def _int32(value: int) -> int:
    return (value + 0x8000_0000 & 0xFFFF_FFFF) - 0x8000_0000


def _divide(left: int, right: int) -> int:
    return int(left / right) if right else 0


_BINARY_OPERATORS: dict[bytes, Callable[[int, int], int]] = {
    b"+": operator.add,
    b"-": operator.sub,
    b"*": operator.mul,
    b"/": _divide,
    b"m": lambda left, right: left - right * _divide(left, right) if right else 0,
    b"&": operator.and_,
    b"|": operator.or_,
    b"^": operator.xor,
    b"=": operator.eq,
    b"<": operator.lt,
    b">": operator.gt,
    b"A": lambda left, right: bool(left and right),
    b"O": lambda left, right: bool(left or right),
}

_OPERATORS: dict[bytes, _Step] = {
    b"%": (_TEXT, b"%"),
    b"!": (_UNARY, operator.not_),
    b"~": (_UNARY, operator.invert),
    b"l": (_LENGTH, None),
    b"i": (_INCREMENT, None),
    b"?": (_IF, None),
    b"t": (_THEN, None),
    b"e": (_ELSE, None),
    b";": (_END, None),
    **{sign: (_BINARY, function) for sign, function in _BINARY_OPERATORS.items()},
    **{b"p%d" % (index + 1): (_PARAMETER, index) for index in range(MAX_PARAMETERS)},
}


class _Program(NamedTuple):
    steps: tuple[_Step, ...]
    implicit: int
    """How many parameters start on the stack, for a template that pushes none itself."""


def expand(template: bytes, *parameters: Parameter, statics: Statics | None = None) -> bytes:
    """Instantiate `template`. Missing parameters are 0, and delays are left in for `pad`."""
    steps, implicit = _compile(template)
    values = [*parameters, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    stack = values[implicit - 1 :: -1] if implicit else []
    variables: dict[str, int] = {}
    scopes = variables, variables if statics is None else statics
    output = b""
    incremented = False
    position, end = 0, len(steps)
    while position < end:
        step, argument = steps[position]
        position += 1
        if step == _TEXT:
            output += argument
        elif step == _PARAMETER:
            stack.append(values[argument])
        elif step == _CONSTANT:
            stack.append(argument)
        elif step == _PRINT:
            output += argument(_pop_number(stack))
        elif step == _BINARY:
            right = _pop_number(stack)
            stack.append(argument(_pop_number(stack), right))
        elif step == _THEN:
            if not _pop_number(stack):
                position = argument
        elif step == _ELSE:
            position = argument
        elif step == _INCREMENT and not incremented:
            incremented = True
            values[:2] = [value + 1 if isinstance(value, int) else value for value in values[:2]]
            if implicit:
                # ncurses refills the stack from the bottom, which swaps two implicit parameters.
                stack[:2] = values[: min(2, len(stack))]
        elif step == _UNARY:
            stack.append(argument(_pop_number(stack)))
        elif step == _PRINT_STRING:
            output += argument(_pop_string(stack))
        elif step == _LENGTH:
            stack.append(len(_pop_string(stack)))
        elif step == _SET:
            scopes[argument.isupper()][argument] = _pop_number(stack)
        elif step == _GET:
            stack.append(scopes[argument.isupper()].get(argument, 0))
    return output


def text_parameters(template: bytes) -> set[int]:
    """The indexes of the parameters that `template` prints or measures as strings."""
    steps, implicit = _compile(template)
    stack: list[int | None] = [*reversed(range(implicit))]
    found = set()
    for step, argument in steps:
        for _ in range(_POPS.get(step, 0)):
            popped = stack.pop() if stack else None
            if popped is not None and step in (_PRINT_STRING, _LENGTH):
                found.add(popped)
        if step in _PUSHES:
            stack.append(argument if step == _PARAMETER else None)
    return found


def _pop_number(stack: list[Parameter]) -> int:
    value = stack.pop() if stack else 0
    if isinstance(value, bytes):
        return 0
    return value if -0x8000_0000 <= value <= 0x7FFF_FFFF else _int32(value)


def _pop_string(stack: list[Parameter]) -> bytes:
    value = stack.pop() if stack else b""
    return value if isinstance(value, bytes) else b""


@lru_cache(maxsize=2048)
def _compile(template: bytes) -> _Program:
    steps = [_step(token) for token in _TOKEN.finditer(template)]
    return _Program(_link(steps), _implicit_parameters(steps))


def _step(token: re.Match[bytes]) -> _Step:
    if text := token["text"]:
        return _TEXT, text
    if form := token["format"]:
        if form.endswith(b"s"):
            return _PRINT_STRING, string_formatter(form)
        return _PRINT, number_formatter(form)
    sign, operand = token["operator"][:1], token["operator"][1:]
    if sign == b"'" and operand:
        return _CONSTANT, operand[0]
    if sign == b"{":
        digits = operand if operand.isdigit() else operand[:-1]
        # 10**32 is a multiple of 2**32, so earlier digits make no difference.
        return _CONSTANT, _int32(int(digits[-32:] or b"0"))
    if sign in (b"P", b"g") and operand.isalpha():
        return _SET if sign == b"P" else _GET, operand.decode()
    return _OPERATORS.get(token["operator"], (_NOTHING, None))


def _link(steps: list[_Step]) -> tuple[_Step, ...]:
    """Aim each %t past the next %e or %; of its own %?, and each %e past the next %;."""
    linked = steps.copy()
    targets = [{_THEN: len(steps), _ELSE: len(steps)}]
    for position, (step, _) in reversed(list(enumerate(steps))):
        if step == _END:
            targets.append({_THEN: position + 1, _ELSE: position + 1})
        elif step == _IF:
            targets.pop()
            targets = targets or [{_THEN: len(steps), _ELSE: len(steps)}]
        elif step in (_THEN, _ELSE):
            linked[position] = step, targets[-1][step]
            if step == _ELSE:
                targets[-1][_THEN] = position + 1
    return tuple(linked)


def _implicit_parameters(steps: list[_Step]) -> int:
    """A template without %p is taken for termcap's, which pops up to two parameters unasked."""
    depth = wanted = 0
    for step, _ in steps:
        if step == _PARAMETER:
            return 0
        if step in (_CONSTANT, _GET):
            depth += 1
        elif step in (_PRINT, _BINARY, _UNARY, _PRINT_STRING, _LENGTH):
            wanted += depth <= 0
            depth -= step in (_PRINT, _BINARY)
    return min(wanted, 2)
