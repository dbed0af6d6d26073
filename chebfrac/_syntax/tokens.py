"""From text to tokens.

Two things depend on what came before. A quote is a transpose after a value, and otherwise opens a
text. And a name that starts a statement may be a command, as in ``hold on``, whose words are texts.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from chebfrac._errors import ChebfracError

BLOCKS = ("if", "for", "parfor", "while", "switch", "try", "spmd", "arguments")  # each has an end
_KEYWORDS = {
    *BLOCKS, "elseif", "else", "case", "otherwise", "catch", "end", "function", "break",
    "continue", "return", "global", "persistent", "classdef",
}  # fmt: skip
_BEFORE_A_STATEMENT = {"newline", ";", ",", "else", "try", "otherwise"}
_VALUES = {"name", "number", "text", "quoted", ")", "]", "}", "'", ".'", "last"}

_SPACE = re.compile(r"(?:[^\S\n]|\.\.\.[^\n]*\n?(?:[^\S\n]*%[^\n]*\n)*|%[^\n]*)*")
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?
                   (?:[ijIJ](?![A-Za-z0-9_]))?)
      | (?P<name>[A-Za-z_][A-Za-z0-9_]*)
      | (?P<quoted>"(?:[^"\n]|"")*")
      | (?P<newline>\n)
      | \.[*/\\^'] | [<>=~]= | && | \|\| | \*\* | .""",
    re.VERBOSE,
)
_TEXT = re.compile(r"'((?:[^'\n]|'')*+)'")
_SHELL = re.compile(r"![^\n]*")
_WORD = re.compile(r"""[^\S\n]*((?:'[^'\n]*'|"[^"\n]*"|[^\s,;%'"])+)""")
_STARTS_WORDS = re.compile(r"""[^\S\n]+(?:(?P<sure>[A-Za-z0-9_"]|\.[0-9])|'|[-\\][A-Za-z])""")
_ALONE = re.compile(r"[^\S\n]*[%\n]")
_COMMENT_MARK = re.compile(r"\s*%([{}])\s*")


class BadSyntax(ChebfracError):
    """Text that is no MATLAB, with the line on which that shows."""

    def __init__(self, problem: str, line: int = 1) -> None:
        super().__init__(problem)
        self.line = line


class Token(NamedTuple):
    """A word or a sign. The `kind` of a keyword or an operator is its own text."""

    kind: str
    text: str
    line: int
    spaced: bool  # whether a blank comes before it, which in brackets may start a new entry


def as_text(run: list[Token]) -> str:
    """Tokens as MATLAB shows a handle: without blanks, unless those may count in brackets."""
    keeps_blanks, words = any(token.kind in ("[", "{") for token in run), []
    for kind, word, _, spaced in run:
        quote = {"text": "'", "quoted": '"'}.get(kind, "")
        words.append(
            " " * (spaced and keeps_blanks) + quote + word.replace(quote, 2 * quote) + quote
        )
    return "".join(words).strip()


def without_block_comments(text: str) -> str:
    """The text with the lines from ``%{`` to ``%}`` left blank."""
    lines, depth = [], 0
    for line in text.split("\n"):
        mark = _COMMENT_MARK.fullmatch(line)
        depth += bool(mark and mark[1] == "{")
        lines.append("%" if depth else line)
        depth -= bool(depth and mark and mark[1] == "}")
    return "\n".join(lines)


def tokens(text: str, *, commands: bool = True) -> Iterator[Token]:
    """The tokens of a text, and last one of the kind "eof"."""
    position, line, last = 0, 1, "newline"
    brackets: list[str] = []  # those that are open; "@" stands for that of a handle's inputs
    seen: set[str] = set()  # names in expressions so far, which are no commands
    while True:
        start = _SPACE.match(text, position).end()  # type: ignore[union-attr]
        line, spaced = line + text.count("\n", position, start), start > position
        if (found := _TOKEN.match(text, start)) is None:
            yield Token("eof", "", line, spaced)
            return
        kind, word, position = found.lastgroup or found[0], found[0], found.end()
        starts_statement = commands and last in _BEFORE_A_STATEMENT and not brackets
        new_entry = spaced and brackets[-1:] in (["["], ["{"])

        if kind == "'" and (last not in _VALUES or new_entry):
            if (found := _TEXT.match(text, start)) is None:
                raise BadSyntax("this text has no closing quote", line)
            kind, word, position = "text", found[1].replace("''", "'"), found.end()
        elif kind == "quoted":
            word = word[1:-1].replace('""', '"')
        elif kind == "!" and starts_statement:
            kind, position = "shell", _SHELL.match(text, start).end()  # type: ignore[union-attr]
        elif word == "arguments" and not (starts_statement and _ALONE.match(text, position)):
            pass  # it is a keyword only on a line of its own
        elif kind == "name" and word in _KEYWORDS and last != ".":
            kind = "last" if word == "end" and brackets else word
        elif kind == "name" and starts_statement and _is_command(text, position, word in seen):
            yield Token("command", word, line, spaced)
            while found := _WORD.match(text, position):
                yield Token("text", re.sub(r"""['"]""", "", found[1]), line, True)
                position = found.end()
            last = "text"
            continue

        yield Token(kind, word, line, spaced)
        if kind == "name":
            seen.add(word)
        elif kind in ("(", "[", "{"):
            brackets.append("@" if last == "@" else kind)
        elif kind in (")", "]", "}") and brackets and brackets.pop() == "@":
            kind = "inputs"  # no value, so a quote after it opens a text
        line, last = line + (kind == "newline"), kind


def _is_command(text: str, position: int, may_be_variable: bool) -> bool:
    """Whether words follow a name. After a variable, a minus, backslash or quote is an operator."""
    found = _STARTS_WORDS.match(text, position)
    return found is not None and bool(found["sure"] or not may_be_variable)
