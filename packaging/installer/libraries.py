"""A check that the frozen Windows program needs only itself and Windows 10, and holds nothing of Wine's."""

import re
from collections.abc import Iterator
from pathlib import Path

import pefile

# Those that the program's libraries import, of all that come with every Windows 10 since version 1809.
_IN_WINDOWS = re.compile(
    r"(api-ms-win-[\w-]+|advapi32|authz|bcrypt|bcryptprimitives|comctl32|comdlg32|crypt32|d3d9|d3d11|d3d12|dwmapi"
    r"|d3dcompiler_47|dwrite|dxgi|gdi32|icuuc|imm32|iphlpapi|kernel32|mpr|mscms|netapi32|ntdll|ole32|oleaut32|psapi"
    r"|rpcrt4|setupapi|shell32|shlwapi|ucrtbase|uiautomationcore|user32|userenv|uxtheme|version|winmm|ws2_32"
    r"|wtsapi32)\.dll"
)
_WINE_MARKS = (b"Wine builtin DLL", b"Wine placeholder DLL")
_TABLES = ("DIRECTORY_ENTRY_IMPORT", "DIRECTORY_ENTRY_DELAY_IMPORT")


def _imported(content: bytes) -> set[str]:
    file = pefile.PE(data=content, fast_load=True)  # given a path, it must be closed, and that is slow
    file.parse_data_directories(
        [pefile.DIRECTORY_ENTRY[f"IMAGE_{table}"] for table in _TABLES], import_dllnames_only=True
    )
    return {entry.dll.decode().lower() for table in _TABLES for entry in getattr(file, table, ())}


def faults(folder: Path) -> Iterator[str]:
    binaries = sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".dll", ".pyd", ".exe"))
    shipped = {path.name.lower() for path in binaries}
    for binary in binaries:
        name, content = binary.relative_to(folder), binary.read_bytes()
        if any(mark in content[:128] for mark in _WINE_MARKS):
            yield f"{name} is Wine's own."
        elif _IN_WINDOWS.fullmatch(binary.name.lower()):
            yield f"{name} would stand in for a part of Windows."
        for library in sorted(_imported(content) - shipped):
            if not _IN_WINDOWS.fullmatch(library):
                yield f"{name} needs {library}, which is neither shipped nor known to be part of Windows 10."
