"""Nested and cross-nested logit against Biogeme; the whole tree search; the whole valuation study."""

import sys

from harness import ROOT, begin, ours, peer, timed


def main() -> None:
    begin()
    for kind in ("nested", "cross_nested"):
        theirs, own = peer("biogeme_nests", kind), ours(f"swissmetro_{kind}")
        gap = own.result["log_likelihood"] - theirs.result["log_likelihood"]
        times = f"Biogeme {theirs.seconds:.2f} s, Worthwhile {own.seconds:.2f} s"
        print(
            f"Swissmetro, {kind}: {times}, {theirs.seconds / own.seconds:.1f} times faster; log-likelihood {gap:+.4f}"
        )
    model = ROOT / "resources" / "examples" / "cars_logit.toml"
    search = timed(sys.executable, ROOT / "main.py", "study", model, "--json", repeats=3)
    print(f"The tree search, {len(search.result['ranking'])} models with holdback forecasts: {search.seconds:.2f} s")
    models = timed(sys.executable, ROOT / "main.py", "study", model.with_name("time_linear.toml"), "--json", repeats=3)
    print(f"The valuation study, {len(models.result['models'])} models on 1,565 people: {models.seconds:.2f} s")


if __name__ == "__main__":
    main()
