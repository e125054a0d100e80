"""How tightly each kind of expression binds, for the code that writes expressions out."""

from enum import IntEnum, auto

from . import tree


class Level(IntEnum):
    CONDITIONAL = auto()
    IMPLIES = auto()
    LOGIC = auto()
    NOT = auto()
    COMPARE = auto()
    ADD = auto()
    MULTIPLY = auto()
    NEGATE = auto()
    POWER = auto()
    ATOM = auto()


# `and` inside `or`, and `??` inside arithmetic, need no parentheses to parse. They get them for the reader.
_LEVELS: dict[type[tree.Node], Level] = {
    tree.Conditional: Level.CONDITIONAL,
    tree.Implies: Level.IMPLIES,
    tree.Logic: Level.LOGIC,
    tree.Not: Level.NOT,
    tree.Compare: Level.COMPARE,
    tree.TupleCompare: Level.COMPARE,
    tree.Membership: Level.COMPARE,
    tree.Add: Level.ADD,
    tree.Fallback: Level.ADD,
    tree.Multiply: Level.MULTIPLY,
    tree.Negate: Level.NEGATE,
    tree.Power: Level.POWER,
}


def level(node: tree.Node) -> Level:
    return _LEVELS.get(type(node), Level.ATOM)


def set_operand_is_bracketed(operand: tree.SetExpr, operator: str, on_left: bool) -> bool:
    if not isinstance(operand, tree.SetOperation):
        return isinstance(operand, tree.Range)
    return not on_left if operand.operator == operator else operand.operator != "*"
