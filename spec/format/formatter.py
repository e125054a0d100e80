"""The one canonical layout of a spec. Comments and single blank lines are kept."""

from collections.abc import Sequence
from pathlib import Path

from .. import files
from ..diagnostics import Source
from ..syntax import tokens, tree
from ..syntax.parser import parse
from ..syntax.precedence import Level
from ..writing import write_atomically
from .expressions import NEW_LINE, ExpressionFormatter, end_of_line, own_lines
from .layout import Break, Doc, Group, Indent, flatten, lay_out

WIDTH = 110
_BLOCK = 2
_CONTINUATION = 4


def format_source(source: Source) -> str:
    """The whole file. It need only parse: its names and includes are not looked at."""
    statements = parse(source)
    comments = [token for token in tokens.tokenize(source.text) if token.kind == "comment"]
    doc = _Formatter(source.text, comments).sequence(statements, len(source.text))
    return _text(doc, WIDTH).lstrip("\n")


def format_file(path: Path, write: bool = True) -> bool:
    """Whether the file's layout differs from the canonical one. Its encoding and its line ends are kept."""
    content = files.read_bytes(path)
    source = files.decode(content, str(path))
    text = format_source(source)
    encoding = files.encoding_of(content)
    original = content.decode(encoding)
    if original.partition("\n")[0].endswith("\r"):
        text = text.replace("\n", "\r\n")
    if write and text != original:
        write_atomically(path, text.encode(encoding))
    return text != original


def format_expression(expression: tree.Node) -> str:
    """An expression, a generator or a set expression on one line."""
    return flatten(ExpressionFormatter().expression(expression)).text


def format_statement(statement: tree.Node, width: int = WIDTH) -> str:
    """A statement, or a step or line of one, without its comments."""
    return _text(_Formatter("", []).statement(statement), width).rstrip("\n")


def _text(doc: Doc, width: int) -> str:
    return "".join(
        f"{' ' * int(indent)}{text}\n" if text else "\n" for indent, text, _ in lay_out(doc, width)
    )


class _Formatter(ExpressionFormatter):
    def __init__(self, text: str, comments: Sequence[tokens.Token]) -> None:
        super().__init__(comments)
        self._text = text

    def _blank_line_before(self, position: int) -> bool:
        breaks = 0
        while position > 0 and self._text[position - 1 : position].isspace():
            position -= 1
            breaks += self._text[position] == "\n"
        return breaks > 1

    def sequence(self, nodes: Sequence[tree.Node], end: int) -> Doc:
        """Each node and each comment around them on a new line, up to the position `end`."""
        docs: list[Doc] = []
        set_apart = False

        def add(position: int, doc: Doc) -> None:
            nonlocal set_apart
            blank = docs and (set_apart or self._blank_line_before(position))
            docs.append([NEW_LINE, NEW_LINE, doc] if blank else [NEW_LINE, doc])
            set_apart = False

        starts = [*(node.span.start for node in nodes), end]
        for node, following in zip(nodes, starts[1:], strict=True):
            for comment in self.comments_before(node.span.start):
                add(comment.start, comment.text.rstrip())
            add(node.span.start, self.statement(node))
            left_over = self.comments_before(node.span.end)
            if self.comments and self.comments[0].start < following and not self.comments[0].starts_line:
                left_over.append(self.comments.popleft())
            if left_over:
                docs.append([end_of_line(left_over[0]), own_lines(left_over[1:])])
                # Directly above the next declaration, these would become its description.
                set_apart = len(left_over) > 1
        for comment in self.comments_before(end):
            add(comment.start, comment.text.rstrip())
        return docs

    def _block(self, owner: tree.Node, nodes: Sequence[tree.Node]) -> Doc:
        end = owner.span.end
        opening: Doc = " {"
        if self.comments and self.comments[0].start < (nodes[0].span.start if nodes else end):
            if not self.comments[0].starts_line:
                opening = [opening, end_of_line(self.comments.popleft())]
        elif not nodes:
            return " {}"
        return [opening, Indent(self.sequence(nodes, end), _BLOCK), NEW_LINE, "}"]

    def _stage(self, stage: tree.Stage) -> Doc:
        commented = self.comments and self.comments[0].start < stage.span.end
        if len(stage.lines) != 1 or commented:
            return [f"stage {stage.name}", self._block(stage, stage.lines)]
        line = [Break(), self.statement(stage.lines[0])]
        return Group(f"stage {stage.name} {{", Indent(line, _BLOCK), Break(), "}")

    def _body(self, sign: str, node: tree.Node, least: Level = Level.CONDITIONAL) -> Doc:
        """What follows a `:` or `=`: on the same line if all of it fits, and else on lines of its own."""
        return [sign, Group(Indent([self.gap(node), self.expression(node, least)], _CONTINUATION))]

    def _clause(self, word: str, node: tree.Node | None, least: Level = Level.CONDITIONAL) -> Doc:
        return Group(Indent(self.after(word, node, least), _CONTINUATION)) if node else ""

    def _continued(self, nodes: Sequence[tree.Node], least: Level = Level.CONDITIONAL) -> Doc:
        return Indent(self.listed(nodes, least), _CONTINUATION)

    def _head(self, keyword: str, node: tree.Declaration) -> Doc:
        head = f"{'replace ' * node.replaces}{keyword} {node.name}"
        domain = node.domain if isinstance(node, tree.Indexed | tree.SetDecl) else None
        if not domain or not domain.clauses:
            return head
        binders = self.listed(domain.binders)
        return [
            head,
            "[",
            Indent([binders, *(Group(self.after("if", each)) for each in domain.conditions)]),
            "]",
        ]

    def _attributes(self, node: tree.ParamDecl | tree.VarDecl) -> Doc:
        kind = "" if node.kind == "continuous" else f" {node.kind}"
        above, below = (
            (node.lower_sign, node.upper_sign) if isinstance(node, tree.ParamDecl) else (">=", "<=")
        )
        return [kind, self._clause(above, node.lower, Level.ADD), self._clause(below, node.upper, Level.ADD)]

    def _parents(self, within: Sequence[tree.SetExpr]) -> Doc:
        if len(within) == 1:
            return [" within ", Indent(self.expression(within[0]))]
        return [
            [" * " if at else " within ", self._set_operand(parent, "*", on_left=False)]
            for at, parent in enumerate(within)
        ]

    def statement(self, node: tree.Node) -> Doc:
        match node:
            case tree.Include(path):
                return f"include {tokens.quote(path)}"
            case tree.Drop(name):
                return f"drop {name}"
            case tree.SetDecl(_, ordered, within, definition):
                head: Doc = [self._head("set", node), " ordered" * ordered, self._parents(within)]
                return [head, self._body(" =", definition) if definition else ""]
            case tree.ParamDecl():
                return [
                    self._head("param", node),
                    [" in ", self.expression(node.member_of)] if node.member_of else "",
                    self._attributes(node),
                    self._clause("default", node.default, Level.ADD),
                    self._body(" =", node.definition) if node.definition else "",
                ]
            case tree.VarDecl():
                return [self._head("var", node), self._attributes(node)]
            case tree.ExprDecl():
                return [self._head("expr", node), self._body(" =", node.body)]
            case tree.ConstraintDecl():
                return [self._head("constraint", node), self._body(":", node.body)]
            case tree.Objective():
                head = [self._head("then " * node.follows + node.sense, node), self._body(":", node.body)]
                return [head, self._clause("within", node.within, Level.ADD)]
            case tree.Check():
                return [self._head(node.severity, node), self._body(":", node.body)]
            case tree.Strategy():
                return [self._head("strategy", node), self._block(node, node.steps)]
            case tree.Report():
                title = f" as {node.kind} {tokens.quote(node.title)}"
                return [self._head("report", node), title, self._block(node, node.lines)]
            case tree.Rolling():
                return [self._head("rolling", node), f" over {node.over.name}", self._block(node, node.lines)]
        return self._line(node)

    def _line(self, node: tree.Node) -> Doc:
        match node:
            case tree.Start(target, value, condition):
                least = Level.IMPLIES if condition else Level.CONDITIONAL
                setting: Doc = ["start ", self.expression(target), self._body(" =", value, least)]
                return [setting, self._clause("if", condition, Level.IMPLIES)]
            case tree.Stage():
                return self._stage(node)
            case tree.MaskLine(action, targets, condition):
                return [f"{action} ", self._continued(targets), self._clause("if", condition)]
            case tree.Limit(kind, value):
                return [f"{kind} ", self._continued([value])]
            case tree.Run(strategy):
                return f"run {strategy.name}"
            case tree.Repeat(count, steps):
                return [
                    "repeat ",
                    self._continued([count]) if count else "until stalled",
                    self._block(node, steps),
                ]
            case tree.Loop(domain, steps):
                return [Indent(self.clauses(domain), _CONTINUATION), self._block(node, steps)]
            case tree.Try(domain, score, steps):
                moves: Doc = ["try ", Indent(self.clauses(domain), _CONTINUATION), self._clause("by", score)]
                return [moves, self._block(node, steps)]
            case tree.Project(variables):
                return ["project ", self._continued(variables)]
            case tree.BoundBy(partition):
                return f"bound by {partition.name}"
            case tree.Tighten():
                return "tighten"
            case tree.Dive():
                return "dive"
            case tree.SearchBy(sets):
                return ["search by ", self._continued(sets)]
            case tree.Meanwhile(steps):
                return ["meanwhile", self._block(node, steps)]
            case tree.ReportLine():
                return self._report_line(node)
            case tree.RollingLine(role, (), tree.Node() as periods):
                return [f"{role} ", self._continued([periods])]
            case tree.RollingLine(role, targets, periods):
                return [f"{role} ", self._continued(targets), self._clause("for", periods)]
        raise TypeError(f"{type(node).__name__} is not a statement")

    def _report_line(self, line: tree.ReportLine) -> Doc:
        head = f"{line.role} {tokens.quote(line.label)}" if line.label else line.role
        if not line.values:
            return [head, self._clause("if", line.condition)]
        least = Level.IMPLIES if line.condition else Level.CONDITIONAL
        values = Group(Indent([self.gap(line.values[0]), self.listed(line.values, least)], _CONTINUATION))
        return [head, ":", values, self._clause("if", line.condition, Level.IMPLIES)]
