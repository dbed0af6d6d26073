"""A table as plain text, HTML, Markdown or LaTeX. Each takes columns of cells, name first."""

import html
import re
import unicodedata
from collections.abc import Callable

Columns = list[list[str]]

_MATH = re.compile(r"(\$[^$]+\$)")
_EXPONENT = re.compile(r"e([-+])0*(\d+)")
# The Greek letters that LaTeX has a name for. Unicode has the same name, except for the variants.
_GREEK = re.compile(r"[\u03b1-\u03be\u03c0-\u03c9ϵϕϑΓΔΘΛΞΠΣΦΨΩ]")
_VARIANTS = {"ϵ": "epsilon", "ε": "varepsilon", "ϕ": "phi", "φ": "varphi", "ϑ": "vartheta"}
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
}  # fmt: skip


def plain(columns: Columns) -> str:
    """Aligned by blanks."""
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join(map("  ".join, zip(*padded, strict=True)))


def in_html(columns: Columns) -> str:
    """For a notebook."""
    names, *rows = zip(*columns, strict=True)
    head = "".join(f"<th>{html.escape(name)}</th>" for name in names)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def in_markdown(columns: Columns) -> str:
    """With pipes."""
    names, *rows = zip(*columns, strict=True)
    in_text = lambda text: re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(text, quote=False))
    in_math = lambda math: math.replace("|", r"\vert ").replace("<", r"\lt ")
    head = [_escaped(name, in_text, in_math) for name in names]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---:"] * len(names), *rows))


def in_latex(columns: Columns) -> str:
    """A ``tabular`` that needs no package."""
    names, *rows = zip(*columns, strict=True)
    in_text = lambda text: "".join(_LATEX.get(sign, sign) for sign in text)
    head = [_escaped(name, in_text, lambda math: math) for name in names]
    head = [_GREEK.sub(_greek_letter, name) for name in head]
    alignment = "".join("r" if _is_ragged(cells) else "c" for _, *cells in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", " & ".join(head) + r" \\ \hline"]
    lines += [" & ".join(map(_latex_number, row)) + r" \\" for row in rows]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _is_ragged(cells: list[str]) -> bool:
    """Whether centred entries would not have their decimal points in line."""
    return len({len(cell) for cell in cells if "e" not in cell}) > 1


def _greek_letter(found: re.Match[str]) -> str:
    word = unicodedata.name(found[0]).split()[-1].lower().replace("lamda", "lambda")
    word = _VARIANTS.get(found[0], word)
    return rf"\ensuremath{{\{word.capitalize() if found[0].isupper() else word}}}"


def _escaped(name: str, in_text: Callable[[str], str], in_math: Callable[[str], str]) -> str:
    parts = _MATH.split(" ".join(name.splitlines()))
    return "".join((in_math if k % 2 else in_text)(part) for k, part in enumerate(parts))


def _latex_number(cell: str) -> str:
    if re.fullmatch(r"[\d.]+", cell):
        return cell
    if "nan" in cell:
        return "--"
    if re.fullmatch(r"-?0\.?0*e\+00", cell):
        return "$0$"
    power = lambda found: rf" \times 10^{{{found[1].strip('+')}{found[2]}}}"
    return "$" + _EXPONENT.sub(power, cell).replace("j", "i").replace("inf", r"\infty ") + "$"
