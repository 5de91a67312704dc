"""A table as LaTeX, for the booktabs package."""

from ..table import TEXT, Table

_GREEK = {
    "α": "alpha",
    "β": "beta",
    "θ": "theta",
    "λ": "lambda",
    "μ": "mu",
    "ρ": "rho",
    "σ": "sigma",
    "χ": "chi",
    "Δ": "Delta",
}
_SIGNS = {"†": "dagger", "×": "times", "±": "pm", "≤": "leq", "≥": "geq", "→": "to", **_GREEK}
_ESCAPES = str.maketrans(
    {
        **{special: f"\\{special}" for special in "&%$#_{}"},
        **{sign: f"$\\{name}$" for sign, name in _SIGNS.items()},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be read as its options
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{MINUS SIGN}": "$-$",
        "²": r"\textsuperscript{2}",
    }
)


def _escaped(text: str) -> str:
    return " ".join(text.split()).translate(_ESCAPES).replace("--", "-{}-")


def latex(table: Table) -> str:
    head, *body = (
        " & ".join(map(_escaped, row)) + r" \\" for row in ([h.title for h in table.headings], *table.shown())
    )
    sides = "".join("l" if heading.style == TEXT else "r" for heading in table.headings)
    lines = [
        r"\begin{table}[htbp] % needs \usepackage{booktabs}",
        r"\centering",
        rf"\caption{{{_escaped(table.title)}}}",
        rf"\begin{{tabular}}{{{sides}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        *(rf"\par\smallskip{{\footnotesize {_escaped(note)}\par}}" for note in table.footnotes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
