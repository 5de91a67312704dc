"""The search over 1 to 5 classes on Electricity, against its mixed logit."""

import sys

from harness import ROOT, SHARED, begin, ours, timed


def main() -> None:
    begin()
    model = SHARED / "samples" / "classes" / "electricity-classes" / "model.toml"
    search = timed(sys.executable, ROOT / "main.py", "study", model, "--json", repeats=3)
    mixed = ours("electricity_mixed")
    for name, row in search.result["search"].items():
        print(f"{name}: log-likelihood {row['log_likelihood']:.2f}, from {row['agreed']} of {row['starts']} starts")
    for kind, a, b in (("Wall", search.seconds, mixed.seconds), ("CPU", search.cpu_seconds, mixed.cpu_seconds)):
        print(f"{kind} time: the search {a:.2f} s, the mixed logit {b:.2f} s, a ratio of {a / b:.1f}")


if __name__ == "__main__":
    main()
