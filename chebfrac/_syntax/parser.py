"""From tokens to a tree, by recursive descent with MATLAB's table of precedence."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chebfrac._syntax import tree
from chebfrac._syntax.tokens import (
    BLOCKS,
    BadSyntax,
    Token,
    as_text,
    tokens,
    without_block_comments,
)

MAX_NESTING = 100  # of brackets and blocks; Python's own limit on recursion lies not far beyond

# Binary operators, from the loosest to the tightest. Signs bind tighter, and powers tighter still.
_LEVELS = ["||", "&&", "|", "&", "< <= > >= == ~=", ":", "+ -", "* / \\ .* ./ .\\"]
_LEVEL_OF = {operator: k for k, level in enumerate(_LEVELS) for operator in level.split()}
_SIGNS, _POWERS, _TRANSPOSES = ("+", "-", "~"), ("^", ".^"), ("'", ".'")
_SEPARATORS = ("newline", ";", ",")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_HINTS = {"**": "; write powers with ^", "!": "; write 'not' as ~", "#": "; comments start with %"}


def parse_program(text: str) -> tree.Function:
    """A file: its statements, and its functions."""
    parser = _Statements(without_block_comments(text), commands=True)
    return parser.program()


def parse_expression(text: str) -> tree.Expression:
    """One expression, and nothing after it."""
    parser = _Expressions(text, commands=False)
    expression = parser.expression()
    parser.expect("eof")
    return expression


class _Expressions:
    """The tokens, the place among them, and the grammar of expressions."""

    def __init__(self, text: str, *, commands: bool) -> None:
        self._tokens = list(tokens(text, commands=commands))
        self._place, self._depth = 0, 0
        self._in_matrix = False  # whether a blank may end an entry

    @property
    def token(self) -> Token:
        return self._tokens[self._place]

    @property
    def following(self) -> Token:
        return self._tokens[min(self._place + 1, len(self._tokens) - 1)]

    def take(self, *kinds: str) -> Token | None:
        """The next token, if it is of one of these kinds."""
        token = self.token
        if token.kind not in kinds:
            return None
        self._place += token.kind != "eof"
        return token

    def expect(self, kind: str) -> Token:
        if (token := self.take(kind)) is None:
            raise self.unexpected({"eof": "the end", "name": "a name"}.get(kind, repr(kind)))
        return token

    def unexpected(self, wanted: str) -> BadSyntax:
        kind, text, line, *_ = self.token
        found = {"eof": "the end", "newline": "the end of the line"}.get(kind, repr(text[:20]))
        return BadSyntax(f"expected {wanted} but found {found}{_HINTS.get(kind, '')}", line)

    @contextmanager
    def nested(self, in_matrix: bool) -> Iterator[None]:
        if self._depth == MAX_NESTING:
            raise BadSyntax(f"this is nested more than {MAX_NESTING} deep", self.token.line)
        outer, self._in_matrix, self._depth = self._in_matrix, in_matrix, self._depth + 1
        yield
        self._in_matrix, self._depth = outer, self._depth - 1

    def expression(self, loosest: int = 0) -> tree.Expression:
        """Operands joined by operators of the level `loosest` or tighter."""
        node = self._signed(self._power)
        while (level := self._level()) >= loosest:
            steps: list[tuple[str, tree.Expression | None]] = []
            while self._level() == level:
                operator = self.expect(self.token.kind).kind
                steps.append((operator, self.expression(level + 1)))
            if operator != ":":
                node = tree.Chain(node, steps)
            elif len(steps) <= 2:
                node = tree.Range([node, *(part for _, part in steps if part is not None)])
            else:
                raise BadSyntax("a range has at most two colons", self.token.line)
        return node

    def _level(self) -> int:
        """That of the next operator; -1 if there is none. In ``[a -b]`` the minus is a sign."""
        token = self.token
        is_sign = token.kind in _SIGNS and token.spaced and not self.following.spaced
        return -1 if self._in_matrix and is_sign else _LEVEL_OF.get(token.kind, -1)

    def _signed(self, operand: Callable[[], tree.Expression]) -> tree.Expression:
        if (sign := self.take(*_SIGNS)) is None:
            return operand()
        with self.nested(self._in_matrix):
            return tree.Unary(sign.kind, self._signed(operand))

    def _power(self) -> tree.Expression:
        """Powers and transposes, which group to the left: ``2^3^2`` is 64."""
        node = self._indexed()
        steps: list[tuple[str, tree.Expression | None]] = []
        while operator := self.take(*_POWERS, *_TRANSPOSES):
            exponent = self._signed(self._indexed) if operator.kind in _POWERS else None
            steps.append((operator.kind, exponent))
        return tree.Chain(node, steps) if steps else node

    def _indexed(self) -> tree.Expression:
        is_name, base, subscripts = self.token.kind == "name", self._primary(), []
        while is_name and not (self._in_matrix and self.token.spaced):
            if opening := self.take("(", "{"):
                subscripts.append(tree.Subscript(opening.kind, self._arguments(opening.kind)))
            elif self.take("."):
                field: tree.Expression
                if self.token.kind == "(":
                    field = self._primary()
                else:
                    field = tree.Constant(self.expect("name").text)
                subscripts.append(tree.Subscript(".", [field]))
            else:
                break
        return tree.Indexed(base, subscripts) if subscripts else base

    def _arguments(self, opening: str) -> list[tree.Expression]:
        closing = _CLOSING[opening]
        arguments: list[tree.Expression] = []
        with self.nested(False):
            while not self.take(closing):
                if arguments and not self.take(","):
                    raise self.unexpected(repr(closing))
                if self.following.kind in (",", closing) and self.take(":"):
                    arguments.append(tree.Marker(":"))
                elif self.following.kind == "=" and (name := self.take("name")):  # LineWidth=2
                    self.expect("=")
                    arguments += [tree.Constant(name.text), self.expression()]
                else:
                    arguments.append(self.expression())
        return arguments

    def _primary(self) -> tree.Expression:
        token = self.take("number", "text", "quoted", "name", "last", "(", "[", "{", "@")
        if token is None:
            raise self.unexpected("a value")
        match token.kind:
            case "number":
                digits = token.text.lower().replace("d", "e")
                imaginary = digits[-1] in "ij"
                return tree.Constant(complex(0, float(digits[:-1])) if imaginary else float(digits))
            case "text":
                return tree.Constant(token.text)
            case "quoted":
                return tree.Quoted(token.text)
            case "name":
                return tree.Name(token.text, token.line)
            case "last":
                return tree.Marker("end")
            case "(":
                with self.nested(False):
                    inner = self.expression()
                self.expect(")")
                return inner
            case "@":
                return self._handle(token)
        return self._matrix(token)

    def _matrix(self, opening: Token) -> tree.Matrix:
        closing = _CLOSING[opening.kind]
        rows: list[list[tree.Expression]] = [[]]
        with self.nested(True):
            while not self.take(closing):
                if self.token.kind == "eof":
                    raise BadSyntax(f"this {opening.kind} is never closed", opening.line)
                if self.take(";", "newline"):
                    rows.append([])
                    continue
                if self.following.kind in (",", "]") and self.take("~"):
                    rows[-1].append(tree.Marker("~"))
                else:
                    rows[-1].append(self.expression())
                ends_entry = self.token.spaced or self.token.kind in (
                    closing,
                    ";",
                    "newline",
                    "eof",
                )
                if not (self.take(",") or ends_entry):
                    raise self.unexpected(repr(closing))
        return tree.Matrix([row for row in rows if row], opening.kind == "{")

    def _handle(self, at: Token) -> tree.Expression:
        if not self.take("("):
            name = self.expect("name").text
            while self.take("."):
                name += "." + self.expect("name").text
            return tree.NamedHandle(name, at.line)
        first, inputs = self._place - 2, self.names(")")
        with self.nested(self._in_matrix):
            body = self.expression()
        return tree.Anonymous(inputs, body, as_text(self._tokens[first : self._place]), at.line)

    def names(self, closing: str) -> list[str]:
        """Inputs or outputs, up to the closing bracket."""
        found = []
        while not self.take(closing):
            found.append((self.take("~") or self.expect("name")).text)
            self.take(",")
        return found


class _Statements(_Expressions):
    """The grammar of statements and functions."""

    def program(self) -> tree.Function:
        counts = Counter(token.kind for token in self._tokens)
        if counts["classdef"]:
            line = next(token.line for token in self._tokens if token.kind == "classdef")
            raise BadSyntax("classes are out of scope", line)
        # Either every function of a file has an end, or none has.
        self._functions_end = counts["end"] > sum(counts[word] for word in BLOCKS)
        self._loops = 0
        return tree.Function("", [], [], *self._body_and_functions("eof"), 1)

    def _body_and_functions(self, last: str) -> tuple[list[tree.Statement], list[tree.Function]]:
        body, functions = self._block("function", last), []
        while opening := self.take("function"):
            functions.append(self._function(opening))
            body += self._block("function", last)
        return body, functions

    def _function(self, opening: Token) -> tree.Function:
        outputs = self.names("]") if self.take("[") else []
        if self.following.kind == "=":
            outputs = [self.expect("name").text]
        self.take("=")
        name = self.expect("name").text
        inputs = self.names(")") if self.take("(") else []
        if not self._functions_end:
            body = self._block("function", "eof")
            return tree.Function(name, inputs, outputs, body, [], opening.line)
        with self.nested(False):
            body, functions = self._body_and_functions("end")
        self._close(opening)
        return tree.Function(name, inputs, outputs, body, functions, opening.line)

    def _block(self, *stops: str) -> list[tree.Statement]:
        """Statements, up to one of the `stops` or the end of the text."""
        statements = []
        while self.token.kind not in (*stops, "eof"):
            if not self.take(*_SEPARATORS):
                statements.append(self._statement())
        return statements

    def _close(self, opening: Token) -> None:
        if not self.take("end"):
            raise BadSyntax(f"this {opening.kind} has no end", opening.line)

    def _statement(self) -> tree.Statement:
        if token := self.take(*BLOCKS):
            with self.nested(False):
                statement = self._compound(token)
            self._close(token)
            return statement
        if token := self.take("break", "continue", "return", "global", "persistent"):
            if token.kind in ("break", "continue") and not self._loops:
                raise BadSyntax(f"{token.kind} stands outside any loop", token.line)
            names = []
            while token.kind in ("global", "persistent") and (name := self.take("name")):
                names.append(name.text)
            return tree.Keyword(token.kind, names, token.line)
        if token := self.take("shell"):
            return tree.Unsupported("a script cannot run shell commands", token.line)
        return self._assignment()

    def _compound(self, opening: Token) -> tree.Statement:
        line = opening.line
        match opening.kind:
            case "if":
                first = tree.Branch(self.expression(), self._block("elseif", "else", "end"), line)
                return tree.Choice(None, [first, *self._branches("elseif", "else")], line)
            case "switch":
                subject = self.expression()
                if self._block("case", "otherwise", "end"):
                    raise BadSyntax("a switch must start with a case", line)
                return tree.Choice(subject, self._branches("case", "otherwise"), line)
            case "try":
                body, variable = self._block("catch", "end"), None
                named = self.take("catch") and self.following.kind in _SEPARATORS
                if named and (name := self.take("name")):
                    variable = name.text
                return tree.Try(body, variable, self._block("end"), line)
            case "spmd":
                self._block("end")
                return tree.Unsupported("spmd needs a toolbox, which is out of scope", line)
            case "arguments":
                while self.token.kind not in ("end", "eof"):
                    self.take(self.token.kind)
                return tree.Unsupported("a block of arguments is not supported; use nargin", line)
        return self._loop(opening)

    def _branches(self, tested: str, last: str) -> list[tree.Branch]:
        branches = []
        while token := self.take(tested):
            test = self.expression()
            branches.append(tree.Branch(test, self._block(tested, last, "end"), token.line))
        if token := self.take(last):
            branches.append(tree.Branch(None, self._block("end"), token.line))
        return branches

    def _loop(self, opening: Token) -> tree.Loop:
        variable, bracketed = None, None
        if opening.kind != "while":
            bracketed, variable = self.take("("), self.expect("name").text
            self.expect("=")
        head = self.expression()
        if bracketed:
            self.expect(")")
        self._loops += 1
        body = self._block("end")
        self._loops -= 1
        return tree.Loop(variable, head, body, opening.line)

    def _assignment(self) -> tree.Assign:
        line = self.token.line
        targets: list[tree.Expression] = []
        value = self._command() if self.token.kind == "command" else self.expression()
        if self.take("="):
            several = isinstance(value, tree.Matrix) and len(value.rows) == 1 and not value.is_cell
            targets = value.rows[0] if several else [value]  # type: ignore[union-attr]
            if not all(tree.root_name(target) or target == ("~",) for target in targets):
                raise BadSyntax("the left of = must be a variable; to compare, write ==", line)
            value = self.expression()
        if self.token.kind not in (*_SEPARATORS, "eof", "end", "else", "elseif", "catch", "case"):
            raise self.unexpected("the end of the statement")
        return tree.Assign(targets, value, self.token.kind != ";", line)

    def _command(self) -> tree.Expression:
        name = self.expect("command")
        words: list[tree.Expression] = []
        while word := self.take("text"):
            words.append(tree.Constant(word.text))
        return tree.Indexed(tree.Name(name.text, name.line), [tree.Subscript("(", words)])
