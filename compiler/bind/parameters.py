"""The values of parameters: given, set on the command line, defaulted or computed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from ...spec.diagnostics import CapError, Diagnostic, Span, did_you_mean, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, Ints, distinct, mask_of, unique
from ..data.provider import Entries, Label
from .comparing import COMPARISONS
from .evaluator import Evaluator
from .frame import Frame, Loose, Members, Root, Tuples, as_members, as_value, index_names, label_of
from .inline_tables import inline_keys
from .joins import Requirement, join
from .recursion import Recurrence

_FEW, _SEVERAL = 3, 20


@dataclass(frozen=True)
class Layer:
    """Values keyed by some of a declaration's axes. Each holds for all members of the other axes."""

    positions: tuple[int, ...]
    keys: Tuples
    values: Floats
    place: Callable[[int], str] = str

    @classmethod
    def of(cls, entries: Entries, roots: Sequence[Root]) -> "Layer":
        parts = [Members(roots[at], entries.codes[:, k]) for k, at in enumerate(entries.positions)]
        return cls(entries.positions, Tuples(parts, len(entries.values)), entries.values, entries.place)

    def strays(self, keys: Tuples) -> Ints:
        """Its rows that give anything but 0 to none of these entries."""
        found = keys.index(self.positions).find([part.codes for part in self.keys.parts], self.keys.size)
        return np.flatnonzero((found < 0) & (self.values != 0))


def look_up(layers: Sequence[Layer], keys: Tuples) -> Floats:
    """The value for each key, or NaN."""
    values = np.full(keys.size, np.nan)
    for layer in layers:
        if layer.keys.size:
            rows = layer.keys.find([keys.parts[at].codes for at in layer.positions], keys.size)
            np.copyto(values, layer.values[rows], where=rows >= 0)
    return values


def _same_place(place: str, row: int) -> str:
    return place


def _limit(sign: str, limits: Floats, at: int) -> str:
    words = {">=": "at least", ">": "above", "<=": "at most", "<": "below"}
    return f"{words[sign]} {limits[at]:.12g}"


def _place_of_pair(pairs: Sequence[tree.Pair], row: int) -> str:
    return str(pairs[row].span)


class MissingValues(Diagnostic):
    """Entries that the model uses and the data lacks."""


def _among(members: Members) -> str:
    labels = [str(members.root.labels[code]) for code in unique(members.codes).tolist()]
    if len(labels) == len(members.root) > 1:
        return "any"
    return ", ".join(labels[:_SEVERAL]) + (
        f" and {len(labels) - _SEVERAL:,} more" if labels[_SEVERAL:] else ""
    )


class Parameter:
    """Defaults and formulas are evaluated for the entries that are used, so only those need data."""

    def __init__(
        self, evaluator: Evaluator, declaration: tree.ParamDecl, settings: Mapping[str, str | float]
    ) -> None:
        self._catalog = catalog = evaluator.catalog
        self._evaluator, self._declaration, self._settings = evaluator, declaration, settings
        self.name = declaration.name
        self._axes = catalog.program.axes(declaration.domain)
        self._roots = catalog.roots_of(self.name)
        over = declaration.member_of
        self._member_of = catalog.table(catalog.program.set_name(over)) if over else None
        # The values of a text parameter are positions here.
        self._texts: dict[Label, int] = {}
        self._text_root = Loose(self.name, [])
        self._computed: list[Layer] = []
        self._listed: list[Layer] = []

    def values(self, key: Sequence[Members], frame: Frame, span: Span) -> Floats:
        """As stored, for each row of a frame, where `key` holds the subscripts written at `span`."""
        keys = Tuples(key, frame.size).in_roots(self._roots)
        values, parts = look_up(self.given, keys), keys.parts
        inside = np.ones(frame.size, bool)
        for part in parts:
            inside &= part.codes >= 0
        if not self._catalog.is_dense(self._declaration.domain):
            inside &= self._within(keys, inside)
        values[~inside] = np.nan
        if (missing := np.flatnonzero(np.isnan(values))).size:
            formula = next(iter(self._declaration.formulas), None)
            usable = formula is not None and formula is self._declaration.default
            usable = usable and all((part.codes >= 0).all() for part in parts)
            if not usable and (outside := missing[~inside[missing]]).size:
                entry = Tuples(key, frame.size).spell(self.name, outside[0])
                message = f"{entry} is outside the index list of `{self.name}`{frame.where(outside[0])}"
                raise error(message, span, "rule the case out with `if`, or widen the declaration")
            lacking = keys.take(missing) if len(missing) < keys.size else keys
            values[missing] = self._compute(formula, lacking) if formula else self.stand_in(lacking, span)
        return values

    def meant(self, values: Floats) -> Floats | Members:
        """What some of the stored values stand for."""
        if not self._declaration.holds_labels:
            return values
        if len(self._text_root) < len(self._texts):
            self._text_root = Loose(self.name, list(self._texts))
        root = self._member_of.roots[0] if self._member_of else self._text_root
        return as_value(Members(root, values.astype(np.int64)))

    def stored(self, formula: tree.Expr, frame: Frame, evaluator: Evaluator | None = None) -> Floats:
        """The values of a formula, in the form in which they are kept."""
        evaluator = evaluator or self._evaluator
        if self._member_of:
            return evaluator.own_member(formula, frame, self._member_of.roots[0]).codes.astype(float)
        if self._declaration.kind != "text":
            return np.asarray(evaluator.number(formula, frame))
        texts = as_members(evaluator.value(formula, frame), frame.size)
        return self._text_codes(texts.root.labels)[texts.codes]

    def _text_codes(self, texts: Sequence[Label]) -> Floats:
        return np.array([self._texts.setdefault(str(text), len(self._texts)) for text in texts], float)

    def place_of(self, key: Sequence[Members]) -> str:
        """Where one entry is given, if it is."""
        parts = Tuples(key, 1).in_roots(self._roots).parts
        for layer in reversed(self.given):
            if (row := layer.keys.find([parts[at].codes for at in layer.positions], 1)[0]) >= 0:
                return layer.place(int(row))
        return ""

    def check(self) -> None:
        """Raise for a given value that the declaration does not allow."""
        for layer in self.given:
            self._check_membership(layer)
            self._check_values(layer)

    @cached_property
    def given(self) -> list[Layer]:
        if self.name in self._settings:
            setting = self._settings[self.name]
            place = f"--set {self.name}={setting}"
            return [
                Layer((), Tuples([], 1), np.array([self._parse(setting, place)]), partial(_same_place, place))
            ]
        if isinstance(table := self._declaration.definition, tree.InlineTable):
            return [self._inline(table)]
        if self._declaration.definition:
            return []
        data = self._catalog.data
        layers = [Layer.of(each, self._roots) for each in data.parameter(self.name, self._catalog.labels_of)]
        if self._declaration.kind == "text" and layers:
            codes = self._text_codes(data.labels(self.name))
            layers = [replace(each, values=codes[each.values.astype(np.int64)]) for each in layers]
        return layers

    def _inline(self, table: tree.InlineTable) -> Layer:
        keys, pairs = inline_keys(self._evaluator, table, self._roots)
        values = [self.stored(cast(tree.Expr, pair.value), Frame())[0] for pair in pairs]
        places = partial(_place_of_pair, pairs)
        return Layer(tuple(range(len(self._axes))), keys, np.array(values, float), places)

    def _within(self, keys: Tuples, labelled: Bools) -> Bools:
        """Whether each key is in the index list. Only the `labelled` ones are made of members of its sets."""
        if not self._is_chained:
            return self._are_entries(keys)
        # Asked afresh each time, a chain of such lists would take twice as long with every link.
        if (new := np.flatnonzero(labelled & np.isnan(look_up(self._listed, keys)))).size:
            fresh = keys.take(new[distinct([part.codes[new] for part in keys.parts], len(new))[0]])
            inside = self._are_entries(fresh)
            self._listed.append(Layer(tuple(range(len(self._axes))), fresh, inside.astype(float)))
        return np.asarray(look_up(self._listed, keys) == 1)

    def _are_entries(self, keys: Tuples) -> Bools:
        frame = Frame.of(self._axes, keys)
        return mask_of(self._entries(frame).rows_from(frame), keys.size)

    def _entries(self, frame: Frame) -> Frame:
        """The entries of the index list that agree with a frame of some of its indices."""
        domain = self._declaration.domain
        if self._catalog.program.is_product(replace(domain, clauses=domain.binders)):
            return self._evaluator.expand(self._plain_domain, frame)
        # One set depends on the indices before it, and must not see those after it.
        return join(
            frame, Requirement(self._catalog.keys(domain), tuple(index_names(self._axes))), domain.span
        )

    @cached_property
    def _plain_domain(self) -> tree.Domain:
        """With a name for every index and every set."""
        domain, set_name = self._catalog.named(self._declaration.domain), self._catalog.program.set_name
        binders = (
            replace(each, over=tree.Ref(set_name(each.over), span=each.span)) for each in domain.binders
        )
        return replace(domain, clauses=(*binders, *domain.conditions))

    @cached_property
    def _is_chained(self) -> bool:
        """Whether the index list's `if` reads a parameter whose own list has an `if`."""
        params = self._catalog.program.params
        names = (
            name for condition in self._declaration.domain.conditions for name in tree.names_in(condition)
        )
        return any(params[name].domain.conditions for name in names if name in params)

    def _parse(self, setting: str | float, place: str) -> float:
        if self._declaration.kind == "text":
            return float(self._text_codes([label_of(setting) if isinstance(setting, float) else setting])[0])
        if self._member_of:
            root = self._member_of.roots[0]
            code = root.code(label_of(setting) if isinstance(setting, float) else setting)
            if code < 0:
                cure = did_you_mean(str(setting), map(str, root.labels)) or f"use a member of {root.name}"
                raise error(f"`{setting}` is not a member of {root.name}", cure=cure, place=place)
            return code
        try:
            value = float(setting)
        except (TypeError, ValueError):
            value = np.nan
        if np.isnan(value):
            raise error(
                f"`{setting}` is not a number", cure="write a number such as 0.25 or 1e6", place=place
            )
        return value

    def stand_in(self, keys: Tuples, span: Span) -> float:
        """For entries that have no value and no formula."""
        raise CapError(self.missing(keys, span))

    def any_value(self) -> float:
        if self._declaration.kind == "text":
            return float(self._text_codes([""])[0])
        return 0 if self._member_of else 1

    def missing(self, keys: Tuples, span: Span) -> "MissingValues":
        name, data = self.name, self._catalog.data
        keys = keys.take(np.sort(distinct([part.codes for part in keys.parts], keys.size)[0]))
        message = f"{keys.spell(name, 0)} has no value"
        if others := keys.size - 1:
            message += f", nor have {others:,} more: " + ", ".join(
                keys.spell(name, at + 1) for at in range(min(others, _FEW))
            )
        if others > _FEW:
            spans = (f"{axis.name} {_among(part)}" for axis, part in zip(self._axes, keys.parts, strict=True))
            message += f" and others, with {' and '.join(spans)}"
        if self._declaration.definition:
            return MissingValues(message, span, f"add it to the table of `{name}`, or declare a `default`")
        cure = ", ".join(
            filter(None, [f"add it to the data, or declare `{name}` with a `default`", data.advice(name)])
        )
        return MissingValues(message, span, cure, data.where_expected(name, keys.labels(0)))

    def _compute(self, formula: tree.Expr, keys: Tuples) -> Floats:
        if self.name in self._catalog.program.recursive:
            return self._recurrence.at(keys)
        values = look_up(self._computed, keys)
        if (new := np.flatnonzero(np.isnan(values))).size:
            names = tree.names_in(formula) | self._names_in_bounds()
            used = tuple(at for at, name in enumerate(index_names(self._axes)) if name in names)
            first, number = distinct([keys.parts[at].codes[new] for at in used], len(new))
            fresh = keys.take(new[first])
            results = self._evaluate(formula, fresh)
            self._computed.append(Layer(used, Tuples([fresh.parts[at] for at in used], fresh.size), results))
            values[new] = results[number]
        return values

    def _evaluate(self, formula: tree.Expr, keys: Tuples) -> Floats:
        results = self.stored(formula, Frame.of(self._axes, keys))
        self.check_computed(keys, results)
        return results

    @cached_property
    def _recurrence(self) -> Recurrence:
        moving = self._catalog.program.recursive[self.name]
        return Recurrence(self._declaration, moving, partial(self._evaluate, self._declaration.formulas[0]))

    def check_computed(self, keys: Tuples, values: Floats, place: str = "") -> None:
        self._check_values(Layer(tuple(range(len(self._axes))), keys, values, partial(_same_place, place)))

    def _names_in_bounds(self) -> frozenset[str]:
        bounds = self._declaration.lower, self._declaration.upper
        return frozenset(name for bound in bounds if bound for name in tree.names_in(bound))

    def _check_membership(self, layer: Layer) -> None:
        """A key must belong to a relation that the data lists. One that the spec derives is a filter."""
        parts = dict(zip(layer.positions, layer.keys.parts, strict=True))
        for name, positions in self._catalog.factors(self._declaration.domain):
            if self._catalog.program.all_sets[name].within and set(positions) <= set(parts):
                keys = Tuples([parts[at] for at in positions], layer.keys.size)
                rows = self._catalog.table(name).find([part.codes for part in keys.parts], keys.size)
                if (strays := np.flatnonzero(rows < 0)).size:
                    raise error(
                        f"`{self.name}` is given for ({', '.join(map(str, keys.labels(strays[0])))}), "
                        f"which is not in {name}",
                        self._declaration.name_span,
                        f"add it to {name}, remove the value, or declare `{self.name}` over the whole sets",
                        layer.place(int(strays[0])),
                    )

    def _check_values(self, layer: Layer) -> None:
        declaration, evaluator = self._declaration, self._evaluator
        names = index_names(self._axes)
        frame = given = Frame(
            layer.keys.size, {names[at]: layer.keys.parts[k] for k, at in enumerate(layer.positions)}
        )
        if self._names_in_bounds() & set(names):
            frame = self._entries(given)
        rows = frame.rows_from(given)
        values = layer.values[rows]

        def refuse(broken: Bools, rule: Callable[[int], str], span: Span, is_share: bool = False) -> None:
            if broken.any():
                at = int(broken.argmax())
                value = f"{values[at]:.12g}"
                if self._member_of:
                    value = f"`{self._member_of.roots[0].labels[int(values[at])]}`"
                entry = frame.table([name for name in names if name in frame]).spell(self.name, at)
                message = f"{entry} is {value}, but it must be {rule(at)}"
                cure = "correct the value or the declaration"
                if is_share and 1 < values[at] <= 100:
                    cure = f"for {value}%, write {values[at] / 100:.12g}; or {cure}"
                raise error(message, span, cure, layer.place(int(rows[at])))

        if declaration.member_of and self._member_of:
            strays = self._member_of.find([values.astype(np.int64)], len(values)) < 0
            allowed = declaration.member_of
            refuse(strays, lambda _: f"a member of {tree.written(allowed)}", allowed.span)
        if declaration.kind == "binary":
            refuse((values != 0) & (values != 1), lambda _: "0 or 1", declaration.name_span)
        if declaration.kind == "integer":
            refuse(values != np.round(values), lambda _: "a whole number", declaration.name_span)
        for bound, sign in (
            (declaration.lower, declaration.lower_sign),
            (declaration.upper, declaration.upper_sign),
        ):
            if bound:
                limits = evaluator.number(bound, frame)
                is_share = declaration.kind == "continuous" and bound == tree.Number(1, span=bound.span)
                broken = ~COMPARISONS[sign](values, limits)
                refuse(broken, partial(_limit, sign, limits), bound.span, is_share)
