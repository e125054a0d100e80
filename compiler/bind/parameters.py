"""The values of parameters: given, set on the command line, defaulted or computed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...spec.diagnostics import CapError, Diagnostic, Span, did_you_mean, error
from ...spec.syntax import tree
from ..base.arrays import Bools, Floats, distinct, mask_of, unique
from ..data.provider import Entries
from .evaluator import Evaluator
from .frame import Frame, Members, Root, Tuples, index_names, label_of
from .joins import names_in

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
        self._name = declaration.name
        self._axes = catalog.program.axes(declaration.domain)
        self._roots = catalog.roots_of(self._name)
        self._member_of = catalog.table(declaration.member_of.name) if declaration.member_of else None
        self._computed: list[Layer] = []
        self._listed: list[Layer] = []

    def at(self, key: Sequence[Members], frame: Frame, span: Span) -> Floats | Members:
        """The value for each row of a frame, where `key` holds the subscripts written at `span`."""
        parts = [Members(root, part.codes_in(root)) for part, root in zip(key, self._roots, strict=True)]
        keys = Tuples(parts, frame.size)
        values = look_up(self.given, keys)
        inside = np.ones(frame.size, bool)
        for part in parts:
            inside &= part.codes >= 0
        if not self._catalog.is_dense(self._declaration.domain):
            inside &= self._within(keys, inside)
        values[~inside] = np.nan
        if (missing := np.flatnonzero(np.isnan(values))).size:
            formula = self._declaration.definition or self._declaration.default
            usable = formula is not None and formula is self._declaration.default
            usable = usable and all((part.codes >= 0).all() for part in parts)
            if not usable and (outside := missing[~inside[missing]]).size:
                entry = Tuples(key, frame.size).spell(self._name, outside[0])
                message = f"{entry} is outside the index list of `{self._name}`{frame.where(outside[0])}"
                raise error(message, span, "rule the case out with `if`, or widen the declaration")
            lacking = keys.take(missing) if len(missing) < keys.size else keys
            values[missing] = self._compute(formula, lacking) if formula else self.stand_in(lacking, span)
        return Members(self._member_of.roots[0], values.astype(np.int64)) if self._member_of else values

    def check(self) -> None:
        """Raise for a given value that the declaration does not allow."""
        for layer in self.given:
            self._check_membership(layer)
            self._check_values(layer)

    @cached_property
    def given(self) -> list[Layer]:
        if self._name in self._settings:
            setting = self._settings[self._name]
            place = f"--set {self._name}={setting}"
            return [
                Layer((), Tuples([], 1), np.array([self._parse(setting, place)]), partial(_same_place, place))
            ]
        if self._declaration.definition:
            return []
        tables = self._catalog.data.parameter(self._name, self._catalog.labels_of)
        return [Layer.of(entries, self._roots) for entries in tables]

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
        frame, domain = Frame.of(self._axes, keys), self._catalog.named(self._declaration.domain)
        return mask_of(self._evaluator.expand(domain, frame).rows_from(frame), keys.size)

    @cached_property
    def _is_chained(self) -> bool:
        """Whether the index list's `if` reads a parameter whose own list has an `if`."""
        params = self._catalog.program.params
        names = (name for condition in self._declaration.domain.conditions for name in names_in(condition))
        return any(params[name].domain.conditions for name in names if name in params)

    def _parse(self, setting: str | float, place: str) -> float:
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

    def missing(self, keys: Tuples, span: Span) -> "MissingValues":
        name, data = self._name, self._catalog.data
        keys = keys.take(np.sort(distinct([part.codes for part in keys.parts], keys.size)[0]))
        message = f"{keys.spell(name, 0)} has no value"
        if others := keys.size - 1:
            message += f", nor have {others:,} more: " + ", ".join(
                keys.spell(name, at + 1) for at in range(min(others, _FEW))
            )
        if others > _FEW:
            spans = (f"{axis.name} {_among(part)}" for axis, part in zip(self._axes, keys.parts, strict=True))
            message += f" and others, with {' and '.join(spans)}"
        cure = ", ".join(
            filter(None, [f"add it to the data, or declare `{name}` with a `default`", data.advice(name)])
        )
        return MissingValues(message, span, cure, data.where_expected(name, keys.labels(0)))

    def _compute(self, formula: tree.Expr, keys: Tuples) -> Floats:
        values = look_up(self._computed, keys)
        if (new := np.flatnonzero(np.isnan(values))).size:
            names = names_in(formula) | self._names_in_bounds()
            used = tuple(at for at, name in enumerate(index_names(self._axes)) if name in names)
            first, number = distinct([keys.parts[at].codes[new] for at in used], len(new))
            fresh = keys.take(new[first])
            frame, evaluator = Frame.of(self._axes, fresh), self._evaluator
            if self._member_of:
                root = self._member_of.roots[0]
                results = evaluator.member(formula, frame, root).codes_in(root).astype(float)
            else:
                results = np.asarray(evaluator.number(formula, frame))
            self._check_computed(
                Layer(tuple(range(len(self._axes))), fresh, results, partial(_same_place, ""))
            )
            self._computed.append(Layer(used, Tuples([fresh.parts[at] for at in used], fresh.size), results))
            values[new] = results[number]
        return values

    def _check_computed(self, layer: Layer) -> None:
        self._check_values(layer)

    def _names_in_bounds(self) -> frozenset[str]:
        bounds = self._declaration.lower, self._declaration.upper
        return frozenset(name for bound in bounds if bound for name in names_in(bound))

    def _check_membership(self, layer: Layer) -> None:
        """A key must belong to a relation that the data lists. One that the spec derives is a filter."""
        parts = dict(zip(layer.positions, layer.keys.parts, strict=True))
        for name, positions in self._catalog.factors(self._declaration.domain):
            if self._catalog.program.sets[name].within and set(positions) <= set(parts):
                keys = Tuples([parts[at] for at in positions], layer.keys.size)
                rows = self._catalog.table(name).find([part.codes for part in keys.parts], keys.size)
                if (strays := np.flatnonzero(rows < 0)).size:
                    raise error(
                        f"`{self._name}` is given for ({', '.join(map(str, keys.labels(strays[0])))}), "
                        f"which is not in {name}",
                        self._declaration.name_span,
                        f"add it to {name}, remove the value, or declare `{self._name}` over the whole sets",
                        layer.place(int(strays[0])),
                    )

    def _check_values(self, layer: Layer) -> None:
        declaration, evaluator = self._declaration, self._evaluator
        names = index_names(self._axes)
        frame = given = Frame(
            layer.keys.size, {names[at]: layer.keys.parts[k] for k, at in enumerate(layer.positions)}
        )
        if self._names_in_bounds() & set(names):
            frame = evaluator.expand(self._catalog.named(declaration.domain), given)
        rows = frame.rows_from(given)
        values = layer.values[rows]

        def refuse(broken: Bools, rule: Callable[[int], str], span: Span) -> None:
            if broken.any():
                at = int(broken.argmax())
                value = f"{values[at]:.12g}"
                if self._member_of:
                    value = f"`{self._member_of.roots[0].labels[int(values[at])]}`"
                entry = frame.table([name for name in names if name in frame]).spell(self._name, at)
                message = f"{entry} is {value}, but it must be {rule(at)}"
                raise error(message, span, "correct the value or the declaration", layer.place(int(rows[at])))

        if declaration.member_of and self._member_of:
            strays = self._member_of.find([values.astype(np.int64)], len(values)) < 0
            allowed = declaration.member_of
            refuse(strays, lambda _: f"a member of {allowed.name}", allowed.span)
        if declaration.kind == "binary":
            refuse((values != 0) & (values != 1), lambda _: "0 or 1", declaration.name_span)
        if declaration.kind == "integer":
            refuse(values != np.round(values), lambda _: "a whole number", declaration.name_span)
        if declaration.lower:
            least = evaluator.number(declaration.lower, frame)
            refuse(values < least, lambda at: f"at least {least[at]:.12g}", declaration.lower.span)
        if declaration.upper:
            most = evaluator.number(declaration.upper, frame)
            refuse(values > most, lambda at: f"at most {most[at]:.12g}", declaration.upper.span)
