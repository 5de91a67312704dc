"""How time and memory grow from 100,000 simulated choices to a million, reading included."""

import random
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Run, timed

MODES = {"car": 0.0, "bus": -0.4, "rail": 0.3}
SIZES = (100_000, 1_000_000)
ROLES = {"wide": 'choice = "choice"', "long": 'situation = "task"\nalternative = "mode"\nchosen = "chosen"'}


def write_survey(path: Path, layout: str, choices: int) -> None:
    """Row by row, so that this process stays small: a child's peak memory starts from its parent's."""
    draw = random.Random(1)
    wide = ",".join(f"time_{mode},cost_{mode}" for mode in MODES)
    with path.open("w") as file:
        file.write(f"id,choice,{wide}\n" if layout == "wide" else "id,task,mode,chosen,time,cost\n")
        for k in range(choices):
            offers = {mode: (draw.randint(10, 90), round(draw.uniform(1, 12), 2)) for mode in MODES}
            weights = [2.718281828 ** (MODES[mode] - 0.05 * time - 0.3 * cost) for mode, (time, cost) in offers.items()]
            (pick,) = draw.choices(list(MODES), weights)
            cells = {mode: f"{time},{cost}" for mode, (time, cost) in offers.items()}
            if layout == "wide":
                file.write(f"{k // 10},{pick},{','.join(cells.values())}\n")
            else:
                file.writelines(f"{k // 10},{k % 10},{mode},{int(mode == pick)},{cells[mode]}\n" for mode in MODES)


def model_text(layout: str) -> str:
    text = f'[data]\nfile = "survey.csv"\nperson = "id"\n{ROLES[layout]}\n'
    text += "[parameters]\nb_time = 0\nb_cost = 0\nasc_car = { fixed = 0 }\nasc_bus = 0\nasc_rail = 0\n"
    for mode in MODES:
        end = f"_{mode}" if layout == "wide" else ""
        text += f'[alternatives.{mode}]\nutility = "asc_{mode} + b_time * time{end} + b_cost * cost{end}"\n'
    return text


def measured(layout: str, choices: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        write_survey(Path(folder) / "survey.csv", layout, choices)
        (model := Path(folder) / "model.toml").write_text(model_text(layout))
        run = timed(sys.executable, ROOT / "main.py", "estimate", model, "--json", repeats=3)
    found = run.result["parameters"]["b_cost"]
    if run.result["choices"] != choices or abs(found["estimate"] + 0.3) > 4 * found["se"]:
        sys.exit("The estimate does not recover what was simulated.")
    print(
        f"{layout} {choices:9,}: {run.seconds:6.2f} s, {run.cpu_seconds:6.2f} s of CPU, {run.megabytes:5.0f} MB",
        flush=True,
    )
    return run


def main() -> None:
    worst = 0.0
    for layout in ROLES:
        small, large = (measured(layout, choices) for choices in SIZES)
        growth = [getattr(large, key) / getattr(small, key) for key in ("seconds", "cpu_seconds", "megabytes")]
        print("  grows {:.1f} times in time, {:.1f} in CPU time, {:.1f} in memory".format(*growth), flush=True)
        worst = max(worst, *growth[1:])
    sys.exit("That is more than tenfold." if worst > 10 else 0)


if __name__ == "__main__":
    main()
