"""Reads data for a spec into plain Python values, with no compiler in between."""

from functools import cache
from itertools import product

from caplang.compiler.data.dataset import open_data
from caplang.spec.loader import load_text
from caplang.spec.syntax import tree

program_of = cache(load_text)


def labels_from(program, data):
    def labels_of(root):
        match program.sets[root].definition:
            case tree.Range(low=low, high=high):
                return list(range(int(low.value), int(high.value) + 1))
            case tree.SetLiteral(members=members):
                return [each.value if isinstance(each, tree.Text) else int(each.value) for each in members]
            case tree.SetOperation(left=left, right=right):
                return [*labels_of(left.name), *labels_of(right.name)]
        return data.labels(root)

    return labels_of


def by_label(found, roots, labels_of):
    """Entries as a dict, spread over the axes that they leave out."""
    values = {}
    for entries in found:
        for codes, value in zip(entries.codes.tolist(), entries.values.tolist(), strict=True):
            given = dict(zip(entries.positions, codes, strict=True))
            axes = [
                [labels_of(root)[given[at]]] if at in given else labels_of(root)
                for at, root in enumerate(roots)
            ]
            values |= {key[0] if len(key) == 1 else key: value for key in product(*axes)}
    return values


def read(spec, source, sources=None):
    """Each set as a list and each parameter as a dict, then `warnings` as text and `unused`."""
    program = program_of(spec) if isinstance(spec, str) else spec
    data = open_data(program, source, sources).sound()
    labels_of = labels_from(program, data)
    found = {"warnings": [str(each) for each in data.warnings], "unused": data.unused()}
    for name, declaration in program.sets.items():
        if declaration.definition is None and declaration.within:
            found[name] = list(by_label([data.relation(name, labels_of)], program.roots[name], labels_of))
        elif declaration.definition is None:
            found[name] = list(data.labels(name))
    for name, declaration in program.params.items():
        if declaration.definition is None:
            roots = [axis.root for axis in program.axes(declaration.domain)]
            found[name] = by_label(data.parameter(name, labels_of), roots, labels_of)
            if declaration.member_of:
                members = labels_of(program.roots[declaration.member_of.name][0])
                found[name] = {key: members[int(at)] for key, at in found[name].items()}
    return found


def contents(found):
    return {name: value for name, value in found.items() if name not in ("warnings", "unused")}
