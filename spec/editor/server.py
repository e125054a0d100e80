"""The language server: diagnostics, hover, definitions, completion and formatting over the protocol."""

import os
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

from .. import files
from ..diagnostics import CapError, Diagnostic, Source, Span
from ..format.formatter import format_source
from ..loader import examine
from .navigation import Document, first_include, salvage

_KINDS = {
    "set": types.CompletionItemKind.Enum,
    "param": types.CompletionItemKind.Constant,
    "var": types.CompletionItemKind.Variable,
    "index": types.CompletionItemKind.TypeParameter,
    "function": types.CompletionItemKind.Function,
    "keyword": types.CompletionItemKind.Keyword,
}


class Server(LanguageServer):
    def __init__(self, version: str) -> None:
        # Whole texts, since pygls applies partial edits by Python's idea of a line, not the protocol's.
        super().__init__("cap", version, text_document_sync_kind=types.TextDocumentSyncKind.Full)
        self._documents: dict[str, Document] = {}
        for method, handler in {
            types.TEXT_DOCUMENT_DID_OPEN: Server._changed,
            types.TEXT_DOCUMENT_DID_CHANGE: Server._changed,
            types.TEXT_DOCUMENT_DID_SAVE: Server._changed,
            types.TEXT_DOCUMENT_DID_CLOSE: Server._closed,
            types.TEXT_DOCUMENT_HOVER: Server._hover,
            types.TEXT_DOCUMENT_DEFINITION: Server._definition,
            types.TEXT_DOCUMENT_COMPLETION: Server._completion,
            types.TEXT_DOCUMENT_FORMATTING: Server._formatting,
        }.items():
            self.feature(method)(lambda params, handler=handler: handler(self, params))

    def _changed(self, params: types.DidChangeTextDocumentParams) -> None:
        uri = params.text_document.uri
        path = to_fs_path(uri) if uri.startswith("file:") else None
        source = files.text_source(
            self.workspace.get_text_document(uri).source, path or uri.replace("/", " ")
        )
        self._documents.setdefault(uri, Document(source)).source = source
        self._publish(uri)
        self._publish_others(uri)

    def _closed(self, params: types.DidCloseTextDocumentParams) -> None:
        uri = params.text_document.uri
        self._documents.pop(uri, None)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
        self._publish_others(uri)

    def _publish_others(self, changed: str) -> None:
        """Any document with an `include` may depend on the one that changed."""
        for uri, document in self._documents.items():
            if uri != changed and "include" in document.source.text:
                self._publish(uri)

    def _publish(self, uri: str) -> None:
        document = self._documents[uri]
        unsaved = {os.path.realpath(each.source.name): each.source.text for each in self._documents.values()}
        try:
            document.program, problems = examine(document.source, Path(document.source.name), unsaved)
            # Having no objective is the one warning without a place, and is normal for an included file.
            problems += [warning for warning in document.program.warnings if warning.span]
        except CapError as failure:
            problems = list(failure.diagnostics)
            document.program = salvage(document.source, unsaved) or document.program
        found = [self._diagnostic(problem, document.source) for problem in problems]
        version = self.workspace.get_text_document(uri).version
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, version))

    def _diagnostic(self, problem: Diagnostic, source: Source) -> types.Diagnostic:
        message = f"{problem.message}\nhelp: {problem.cure}" if problem.cure else problem.message
        span, related = problem.span, None
        if span is None or span.source.name != source.name:
            if span:
                related = [types.DiagnosticRelatedInformation(self._location(span), problem.message)]
            message = f"{span or problem.place}: {message}" if span or problem.place else message
            span = first_include(source)
        is_error = problem.severity == "error"
        severity = types.DiagnosticSeverity.Error if is_error else types.DiagnosticSeverity.Warning
        return types.Diagnostic(
            self._range(span), message, severity, source="cap", related_information=related
        )

    def _hover(self, params: types.HoverParams) -> types.Hover | None:
        document = self._documents.get(params.text_document.uri)
        meaning = document and document.meaning_at(self._offset(document.source, params.position))
        return (
            types.Hover(types.MarkupContent(types.MarkupKind.Markdown, meaning.markdown)) if meaning else None
        )

    def _definition(self, params: types.DefinitionParams) -> types.Location | None:
        document = self._documents.get(params.text_document.uri)
        meaning = document and document.meaning_at(self._offset(document.source, params.position))
        return self._location(meaning.place) if meaning and meaning.place else None

    def _completion(self, params: types.CompletionParams) -> list[types.CompletionItem]:
        document = self._documents.get(params.text_document.uri)
        meanings = document.completions_at(self._offset(document.source, params.position)) if document else []
        return [
            types.CompletionItem(
                meaning.name,
                kind=_KINDS.get(meaning.kind, types.CompletionItemKind.Property),
                detail=meaning.code.partition("\n")[0] or None,
                documentation=meaning.description or None,
            )
            for meaning in meanings
        ]

    def _formatting(self, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
        if not (document := self._documents.get(params.text_document.uri)):
            return None
        source = document.source
        try:
            text = format_source(source)
        except CapError:
            return None
        return (
            []
            if text == source.text
            else [types.TextEdit(self._range(Span(source, 0, len(source.text))), text)]
        )

    def _units(self, text: str) -> int:
        return int(self.workspace.position_codec.client_num_units(text))

    def _offset(self, source: Source, position: types.Position) -> int:
        lines = source.text.split("\n")
        offset = sum(len(line) + 1 for line in lines[: position.line])
        units = 0
        for character in "".join(lines[position.line : position.line + 1]):
            units += self._units(character)
            offset += units <= position.character
        return offset

    def _range(self, span: Span) -> types.Range:
        def position(offset: int) -> types.Position:
            before = span.source.text[:offset]
            return types.Position(before.count("\n"), self._units(before.rpartition("\n")[2]))

        return types.Range(position(span.start), position(span.end))

    def _location(self, span: Span) -> types.Location:
        name = span.source.name
        opened = (uri for uri, document in self._documents.items() if document.source.name == name)
        return types.Location(
            next(opened, None) or from_fs_path(os.path.abspath(name)) or name, self._range(span)
        )
