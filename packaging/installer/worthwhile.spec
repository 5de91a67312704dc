# PyInstaller's recipe. make_installers.py runs it in its working folder, on the installed wheel.
import os
import sys
from importlib.metadata import version
from pathlib import Path

from packaging.version import Version
from PyInstaller.utils.hooks import collect_data_files, copy_metadata

sys.path.append(SPECPATH)
import contents
import documents

import worthwhile.main

WORK, VERSION = Path.cwd(), version("worthwhile")
PACKAGE = Path(worthwhile.main.__file__).parent
assert PACKAGE.is_relative_to(sys.prefix), "Freeze the installed wheel, not the checkout."

# Listed from the files, so that a module which is imported by its name is not missed.
own = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in PACKAGE.rglob("*.py")]
own_data = [path for path in PACKAGE.rglob("*.*") if path.suffix not in (".py", ".pyc")]
found = Analysis(
    [worthwhile.main.__file__],
    # python-docx reaches its templates through "parts/..", and python-pptx through "oxml/..", so those must exist.
    datas=[
        *((str(path), str(path.parent.relative_to(PACKAGE.parent))) for path in own_data),
        # These look up their own versions as they are imported.
        *(entry for name in ("worthwhile", "fastparquet", "xarray", "numpy") for entry in copy_metadata(name)),
        *collect_data_files("docx", include_py_files=True, includes=["parts/__init__.py"]),
        *collect_data_files("pptx", include_py_files=True, includes=["oxml/__init__.py", "templates/*"]),
    ],
    hiddenimports=[name.removesuffix(".__init__") for name in own] + ["PySide6.QtOpenGL"],
    excludes=list(contents.EXCLUDED_MODULES),
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF"]}},
)
binaries, datas = contents.wanted(found.binaries), contents.wanted(found.datas)
scripts = [script for script in found.scripts if script[0] not in contents.EXCLUDED_HOOKS]

documents.write_icons(WORK)
system = [Path(source) for _, source, kind in binaries if contents.is_system_library(source, kind)]
documents.write_documents(WORK / "documents", [Path(source) for _, source, _ in binaries], system)
modules = PYZ(found.pure)


def program(name, **options):
    return EXE(modules, scripts, exclude_binaries=True, name=name, upx=False, **options)


def version_resource(name, title):
    """What Windows shows of a program in its properties, in the Task Manager and under "Open with"."""
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*Version(VERSION).release, 0, 0, 0)[:4]
    texts = {
        "CompanyName": "The Worthwhile project",
        "FileDescription": title,
        "FileVersion": VERSION,
        "LegalCopyright": "MIT licence",
        "OriginalFilename": f"{name}.exe",
        "ProductName": "Worthwhile",
        "ProductVersion": VERSION,
    }
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    language = info.VarFileInfo([info.VarStruct("Translation", [0x0409, 0x04B0])])  # English, in Unicode
    return info.VSVersionInfo(info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([table]), language])


if sys.platform == "win32":  # a program there has a console or has none, and names ignore case
    programs = [
        program(name, icon=str(WORK / "icon.ico"), console=console, version=version_resource(name, title))
        for name, title, console in (
            ("worthwhile", "Worthwhile command line", True),
            ("worthwhile-window", "Worthwhile", False),
        )
    ]
elif sys.platform == "darwin":
    identity = os.environ.get("MACOS_SIGNING_IDENTITY") or None
    entitlements = os.path.join(SPECPATH, "entitlements.plist")
    programs = [program("worthwhile", console=False, codesign_identity=identity, entitlements_file=entitlements)]
    datas += Tree(str(WORK / "documents" / "licences"), prefix="licences")  # they stay with the dragged application
else:
    programs = [program("worthwhile")]
folder = COLLECT(*programs, binaries, datas, name="worthwhile", upx=False)

if sys.platform == "win32":
    import libraries

    if faults := list(libraries.faults(Path(folder.name))):
        sys.exit("\n".join(faults))

if sys.platform == "darwin":
    project = "org.worthwhile.project"
    BUNDLE(
        folder,
        name="Worthwhile.app",
        icon=str(WORK / "icon.icns"),
        bundle_identifier="org.worthwhile.Worthwhile",
        version=VERSION,
        info_plist={
            "NSPrincipalClass": "NSApplication",
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "Worthwhile project",
                    "CFBundleTypeRole": "Editor",
                    "CFBundleTypeIconFile": "icon.icns",
                    "LSHandlerRank": "Owner",
                    "LSItemContentTypes": [project],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": project,
                    "UTTypeDescription": "Worthwhile project",
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["worthwhile"]},
                }
            ],
        },
    )
