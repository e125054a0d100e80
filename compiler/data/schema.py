"""What a spec expects of its data: the names it reads, and the headings that their keys may have."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...spec.checks.literals import literal_members
from ...spec.program import Axis, Program
from ...spec.syntax import tree
from .cells.names import Names, fold
from .provider import Label, LabelsOf


@dataclass(frozen=True)
class Target:
    """Something that a table gives values or members for. `member_of` is the root set of its values.

    A text parameter stands there itself: its members are the texts that it is given.
    """

    name: str
    axes: tuple[Axis, ...]
    member_of: str | None = None

    def __str__(self) -> str:
        return f"{self.name}[{', '.join(axis.name for axis in self.axes)}]" if self.axes else self.name


class Schema:
    def __init__(
        self,
        program: Program,
        valued: dict[str, tree.Indexed] | None = None,
        labels_of: LabelsOf | None = None,
    ) -> None:
        """To read a plan, `valued` takes the place of the parameters and `labels_of` that of the sets."""
        self.program = program
        self.reads_all = valued is None
        given = [each for each in program.sets.values() if each.definition is None and valued is None]
        self.plain = [each.name for each in given if not each.within]
        self.texts = {name for name, each in program.params.items() if each.kind == "text"}
        self.relations = {each.name: self._relation(each) for each in given if each.within}
        self.set_names = Names(program.sets)
        # The index names that declarations use over each relation.
        self.indices: dict[str, list[tuple[str, ...]]] = {}
        for group in (program.params, program.variables, program.expressions, program.constraints):
            for declaration in group.values():
                for binder in declaration.domain.binders:
                    if len(binder.names) > 1:
                        self.indices.setdefault(program.set_name(binder.over), []).append(binder.names)
        # The root sets whose members are known before any table is read.
        self.given = {
            name: labels for name in program.all_sets if (labels := self._written(name)) is not None
        }
        self._kin = {
            name: set(self._parts(name, set())) for name in program.all_sets if len(program.roots[name]) == 1
        }
        if valued is None:
            valued = {name: each for name, each in program.params.items() if each.definition is None}
        self._expect(valued, labels_of)

    def with_values(self, valued: dict[str, tree.Indexed], labels_of: LabelsOf) -> "Schema":
        """The same for other declarations, without another pass over the program."""
        schema = copy.copy(self)
        schema._expect(valued, labels_of)
        return schema

    def _expect(self, valued: dict[str, tree.Indexed], labels_of: LabelsOf | None) -> None:
        self.values = {name: self._valued(each) for name, each in valued.items()}
        self.value_names = Names(self.values)
        self.table_names = Names([*self.plain, *self.relations, *self.values, "settings"])
        axes = [axis for target in (*self.values.values(), *self.relations.values()) for axis in target.axes]
        self.other_headings = Names(
            [
                *self.values,
                "value",
                *(axis.name for axis in axes),
                *(axis.index or axis.name for axis in axes),
            ]
        )
        if labels_of:
            self.given = self.given | {axis.root: list(labels_of(axis.root)) for axis in axes}

    def _relation(self, declaration: tree.SetDecl) -> Target:
        binders = tuple(tree.Binder((), over, span=over.span) for over in declaration.within)
        keys = declaration.domain.binders if declaration.domain else ()
        *axes, last = self.program.axes(tree.Domain(keys + binders, span=declaration.span))
        if keys and len(self.program.axes(tree.Domain(binders, span=declaration.span))) == 1:
            # An indexed set's own name may head its members, and does where a key has the same root.
            is_repeat = any(axis.root == last.root for axis in axes)
            last = (
                replace(last, name=declaration.name) if is_repeat else replace(last, index=declaration.name)
            )
            axes = list(self.program.axes(tree.Domain(keys, span=declaration.span)))
        return Target(declaration.name, (*axes, last))

    def _valued(self, declaration: tree.Indexed) -> Target:
        member_of = declaration.member_of if isinstance(declaration, tree.ParamDecl) else None
        root = self.program.roots[self.program.set_name(member_of)][0] if member_of else None
        name = declaration.name
        return Target(name, self.program.axes(declaration.domain), name if name in self.texts else root)

    def _parts(self, name: str, seen: set[str]) -> Iterator[str]:
        """The root of a set of single labels, and if that is a union, the roots of its parts."""
        root = self.program.roots[name][0]
        if root in seen:
            return
        seen.add(root)
        yield root
        definition = self.program.all_sets[root].definition
        if isinstance(definition, tree.SetOperation):
            for node in tree.walk(definition):
                if isinstance(node, tree.Ref) and len(self.program.roots.get(node.name, ())) == 1:
                    yield from self._parts(node.name, seen)

    def kin(self, root: str) -> list[str]:
        """The sets whose labels are those of a root set: its subsets, its parts and the unions it is in."""
        roots = self.program.roots
        return [
            name for name, parts in self._kin.items() if root in parts or roots[name][0] in self._kin[root]
        ]

    def _written(self, root: str) -> list[Label] | None:
        """The members of a set that the spec lists."""
        if not self.program.is_root(root) or (values := literal_members(self._definition(root))) is None:
            return None
        return [
            value if isinstance(value, str) else int(value) if value % 1 == 0 else str(value)
            for value in values
        ]

    def _definition(self, root: str) -> tree.Node | None:
        return None if root in self.texts else self.program.all_sets[root].definition

    def is_range(self, root: str) -> bool:
        return root not in self.given and isinstance(self._definition(root), tree.Range)

    def match_keys(self, target: Target, headings: dict[int, str]) -> dict[int, int]:
        """The column of each axis that a heading names."""
        axes, keys = target.axes, dict[int, int]()
        free = {column: fold(heading) for column, heading in headings.items() if heading}

        def take(position: int, name: str | None) -> None:
            found = [column for column, heading in free.items() if name and heading == fold(name)]
            if found and position not in keys:
                keys[position] = next((column for column in found if headings[column] == name), found[0])
                del free[keys[position]]

        groups: dict[str, list[int]] = {}
        for position, axis in enumerate(axes):
            groups.setdefault(axis.over, []).append(position)
            take(position, axis.name)
        for position, axis in enumerate(axes):
            take(position, axis.index)
            if len(self.program.roots[axis.over]) == 1 and axis.over != axis.root:
                take(position, axis.over)
        if target.name in self.relations:
            groups = {target.name: list(range(len(axes))), **groups}
        for over, positions in groups.items():
            for names in self._schemes(over, set()):
                open_ = [(at, name) for at, name in zip(positions, names, strict=False) if at not in keys]
                if len(names) == len(positions) and all(fold(name) in free.values() for _, name in open_):
                    for position, name in open_:
                        take(position, name)
        for position, axis in enumerate(axes):
            same = [at for at, other in enumerate(axes) if other.root == axis.root]
            if len(same) > 1 and position != same[0]:
                take(position, f"{axis.root}{same.index(position) + 1}")
            take(position, axis.root)
            take(position, f"{axis.root}1" if len(same) > 1 else None)
        for position, axis in enumerate(axes):
            if position not in keys and sum(other.root == axis.root for other in axes) == 1:
                for name in self.kin(axis.root):
                    take(position, name)
        return dict(sorted(keys.items()))

    def _schemes(self, over: str, seen: set[str]) -> Iterator[tuple[str, ...]]:
        """The ways of heading the parts of a relation, or of the relations that it is made from."""
        seen.add(over)
        yield from self.indices.get(over, ())
        if over in self.relations:
            yield tuple(axis.name for axis in self.relations[over].axes)
        declaration, roots = self.program.all_sets[over], self.program.roots
        sources = list(map(self.program.set_name, declaration.within))
        if isinstance(declaration.definition, tree.Ref | tree.SetOperation):
            sources += [node.name for node in tree.walk(declaration.definition) if isinstance(node, tree.Ref)]
        for source in sources:
            if len(roots[over]) > 1 and roots.get(source) == roots[over] and source not in seen:
                yield from self._schemes(source, seen)
