"""Sign a Windows program with the command in WINDOWS_SIGN_COMMAND. NSIS runs this file for the uninstaller."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def sign(program: Path) -> None:
    if not (command := os.environ.get("WINDOWS_SIGN_COMMAND")):
        return
    with tempfile.TemporaryDirectory() as folder:
        # Some signers go by the ending, and NSIS gives the uninstaller none.
        copy = shutil.copyfile(program, Path(folder, program.name).with_suffix(".exe"))
        argument = f'"{copy}"' if os.name == "nt" else shlex.quote(str(copy))
        if status := subprocess.call(f"{command} {argument}", shell=True):
            sys.exit(f"{program.name} was not signed: WINDOWS_SIGN_COMMAND ended with status {status}.")
        if copy.read_bytes() == program.read_bytes():
            sys.exit(f"{program.name} was not signed: WINDOWS_SIGN_COMMAND must change the file that it is given.")
        shutil.copyfile(copy, program)


if __name__ == "__main__":
    sign(Path(sys.argv[1]))
