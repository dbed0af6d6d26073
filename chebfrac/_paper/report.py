"""The paper's results, printed and written to files."""

from pathlib import Path

from matplotlib.figure import Figure

from chebfrac._keeping import table
from chebfrac._paper import results


def reproduce(folder: Path) -> None:
    """Print every result, and write the figures and the table into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = results.table()
    print("Table 1: left Caputo derivative of t^4, order t^2/2\n")
    print(f"{'t':>3}  {'exact':>21}  {'computed':>21}  {'our error':>9}  paper's error")
    for t, exact, computed, error, paper in rows:
        print(f"{t:3.1f}  {exact:21.15e}  {computed:21.15e}  {error:9.1e}  {paper:13.1e}")

    print(f"\n{'Example':<9}{'quantity':<34}{'printed':>8}  {'computed':>18}")
    for example, quantity, printed, computed, note in results.values():
        shown = "none" if printed is None else f"{printed:.4f}"
        print(f"{example:<9}{quantity:<34}{shown:>8}  {computed:18.15f}")
        if note:
            print(f"{'':<9}  ^ {note}")

    print("\nExample     paper: T     J  conditions     solve(): T                J  error in x")
    for example, T, value, satisfied, found, x_error in results.variational():
        verdict = "satisfied" if satisfied else "VIOLATED"
        print(
            f"{example:<12}{T:8g}{value:6g}  {verdict:<10}  {found.T:13.9f}{found.value:17.12f}"
            f"  {x_error:10.0e}{'' if found.converged else '  ' + found.message}"
        )

    _write_table(rows, folder)
    for number, curves in enumerate(results.curves(), 1):
        figure = _figure(number, curves)
        for suffix in ("png", "pdf"):
            figure.savefig(folder / f"figure{number}.{suffix}", dpi=150)
    print(f"\nWrote figure1 to figure3 (.png, .pdf), table1.csv and table1.tex to {folder}")


def _figure(number: int, curves: results.Curves) -> Figure:
    figure = Figure(figsize=(6, 4.2), layout="constrained")  # not pyplot's, so it needs no display
    ax = figure.subplots()
    curves.x.plot(ax, label=f"$x(t) = {curves.formula}$")
    curves.left.plot(ax, marker="o", fillstyle="none", label=f"left {curves.operator}")
    curves.right.plot(ax, marker="x", label=f"right {curves.operator}")
    ax.set(xlabel="$t$", ylabel="value", title=f"Figure {number}: Example {curves.example}")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def _write_table(rows: list[results.Row], folder: Path) -> None:
    t, *columns = zip(*rows, strict=True)
    table(t, dict(zip(results.Row._fields[1:], columns, strict=True))).save(folder / "table1.csv")
    digits = {"Exact": ".15f", "Computed": ".15f", "Error": ".1e", "Error in the paper": ".1e"}
    printed = table(t, dict(zip(digits, columns, strict=True)), name="$t$", digits=digits)
    printed.save(folder / "table1.tex")
