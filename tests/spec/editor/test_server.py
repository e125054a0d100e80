"""Talks to `cap lsp` in another process, through the protocol client of pygls."""

import asyncio
import sys

import pytest

pytest.importorskip("pygls")

from lsprotocol import types
from pygls.lsp.client import LanguageClient

BASE = "set Site\n# What a site can hold.\nparam capacity[Site] >= 0\n"
MAIN = 'include "base.cap"\nvar fill[Site]\nconstraint fits[s in Site]: fill[s] <= capacity[s]\n'


class Editor:
    def __init__(self, folder):
        self.folder = folder
        self.texts = {}
        self.diagnostics = {}
        self.client = LanguageClient("test", "1")
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.diagnostics.update({params.uri: params.diagnostics})
        )
        self.loop = asyncio.new_event_loop()
        self.wait(lambda: self.client.start_io(sys.executable, "-m", "caplang", "lsp"))
        self.ask("initialize", types.InitializeParams(types.ClientCapabilities()))

    def wait(self, action):
        async def bounded():
            return await asyncio.wait_for(action(), 30)

        return self.loop.run_until_complete(bounded())

    def ask(self, method, params):
        return self.wait(lambda: self.client.protocol.send_request_async(method, params))

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def type(self, name, text):
        uri = self.uri(name)
        if name in self.texts:
            change = types.TextDocumentContentChangeWholeDocument(text)
            document = types.VersionedTextDocumentIdentifier(version=2, uri=uri)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        else:
            item = types.TextDocumentItem(uri, "cap", 1, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[name] = text

    def close(self, name):
        del self.texts[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.identify(name)))

    def identify(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def problems(self, name):
        # The server answers in order, so after any answer it has published all that came before.
        self.ask(types.TEXT_DOCUMENT_HOVER, types.HoverParams(self.identify(name), types.Position(0, 0)))
        return list(self.diagnostics[self.uri(name)])

    def at(self, method, name, before):
        """Asks about the place just after the text `before`."""
        lines = (self.texts[name].partition(before)[0] + before).split("\n")
        position = types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)
        params = getattr(types, f"{method.title()}Params")(self.identify(name), position)
        return self.ask(f"textDocument/{method}", params)

    def stop(self):
        self.ask("shutdown", None)
        self.client.exit(None)
        self.wait(self.client.stop)
        self.loop.close()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("my modèls"))
    (editor.folder / "base.cap").write_text(BASE)
    yield editor
    editor.stop()


@pytest.fixture
def editor(running):
    running.type("main.cap", MAIN)
    yield running
    for name in list(running.texts):
        running.close(name)


def corners(where):
    return where.start.line, where.start.character, where.end.character


def test_diagnostics_follow_the_typing(editor):
    assert editor.problems("main.cap") == []
    editor.type("main.cap", MAIN.replace("<= capacity", "<= capacty"))
    (problem,) = editor.problems("main.cap")
    assert corners(problem.range) == (2, 39, 49)
    assert "did you mean `capacity`" in problem.message
    editor.type("main.cap", MAIN + "expr e = 1 ?? 2")
    assert [each.severity for each in editor.problems("main.cap")] == [types.DiagnosticSeverity.Warning]


def test_an_unsaved_include_counts_until_it_is_closed(editor):
    editor.type("base.cap", BASE + "param broken = missing")
    (problem,) = editor.problems("main.cap")
    assert corners(problem.range) == (0, 0, 18)
    assert problem.related_information[0].location.uri == editor.uri("base.cap")
    editor.close("base.cap")
    assert editor.problems("main.cap") == editor.problems("base.cap") == []


def test_columns_count_utf16_units_in_a_buffer_without_a_file(editor):
    editor.type("untitled:1", 'var x\r\nset S = {"\U0001f697\U0001f697\U0001f697"} expr e = x + y')
    assert corners(editor.problems("untitled:1")[0].range) == (1, 32, 33)
    assert editor.at("definition", "untitled:1", "e = x").uri == "untitled:1"


def test_hover(editor):
    shown = editor.at("hover", "main.cap", "<= capa").contents.value
    assert shown == "```cap\nparam capacity[Site] >= 0\n```\n\nWhat a site can hold."
    assert "s in Site" in editor.at("hover", "main.cap", "fill[s").contents.value
    assert editor.at("hover", "main.cap", "fill[s] <") is None


def test_definitions(editor):
    found = editor.at("definition", "main.cap", "<= capa")
    assert (found.uri, corners(found.range)) == (editor.uri("base.cap"), (2, 6, 14))
    assert corners(editor.at("definition", "main.cap", "capacity[s").range) == (2, 16, 25)
    assert editor.at("definition", "main.cap", '"ba').uri == editor.uri("base.cap")


def test_completion_in_text_that_has_never_parsed(editor):
    editor.type("new.cap", MAIN + "# note\nexpr e[site in Site] = sum(fi for (u, v) in Si")

    def offered(before):
        return {item.label for item in editor.at("completion", "new.cap", before)}

    assert {"fill", "capacity", "site", "u", "sum", "constraint"} <= offered("sum(fi")
    assert "s" not in offered("sum(fi")
    assert offered("v) in ") == {"Site"}
    assert offered("# no") == set()


def test_formatting(editor):
    def edits():
        params = types.DocumentFormattingParams(editor.identify("main.cap"), types.FormattingOptions(4, True))
        return editor.ask(types.TEXT_DOCUMENT_FORMATTING, params)

    assert not edits()
    editor.type("main.cap", "var  x\nvar y>=0")
    (edit,) = edits()
    assert (edit.new_text, edit.range.end) == ("var x\nvar y >= 0\n", types.Position(1, 8))
    editor.type("main.cap", "var x >=")
    assert edits() is None
