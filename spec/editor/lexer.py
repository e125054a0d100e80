"""The Pygments lexer for .cap files."""

from typing import ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from ..checks.calls import FUNCTIONS
from ..syntax import tokens

_NAME = r"(?:[^\W\d]|[^\s\x00-\x7f])(?:\w|[^\s\x00-\x7f])*"
_RESERVED = f"(?:{'|'.join(sorted(tokens.RESERVED))})\\b"
# Most keywords may be names too. A name is followed by a subscript, an operator or a reserved word.
_NOT_A_NAME = r"\b(?![ \t]*(?:[\[\]),*/%|&?]|[-+] |(?:in|and|or|else)\b))"
_LEADS = r"\b(?=[ \t]+(?:[\w\"(.]|[^\s\x00-\x7f])|:)(?![ \t]+(?:in|and|or|else)\b)"


class CapLexer(RegexLexer):
    name = "caplang"
    aliases: ClassVar = ["cap", "caplang"]
    filenames: ClassVar = ["*.cap"]

    tokens: ClassVar = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (tokens.TEXT, String.Double),
            (tokens.NUMBER, Number),
            (r"inf\b", Number),
            (words(("and", "or", "not", "in"), suffix=r"\b"), Operator.Word),
            (_RESERVED, Keyword),
            (
                f"({'|'.join(tokens.DECLARING)})([ \\t]+)(?!{_RESERVED})({_NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Function),  # type: ignore[no-untyped-call]
            ),
            (words(tuple(FUNCTIONS), suffix=r"(?=\s*\()"), Name.Builtin),
            (words(tokens.MODIFIERS, suffix=_NOT_A_NAME), Keyword.Type),
            (words(("then", "include", "replace", "drop", *tokens.BLOCK_WORDS), suffix=_LEADS), Keyword),
            (r"(?:stalled|meanwhile)(?=\s*\{)|(?:tighten|dive)(?=[ \t]*(?:$|[#}]))", Keyword),
            (_NAME, Name),
            (r"\*\*|//|\?\?|\.\.|[<>=!]=|[-+*/%<>=|&]", Operator),
            (r"[,:()\[\]{}]", Punctuation),
        ]
    }
