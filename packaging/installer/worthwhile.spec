# PyInstaller's recipe. make_installers.py runs it in its working folder, on the installed wheel.
import os
import sys
from importlib.metadata import version
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

sys.path.append(SPECPATH)
import contents
import documents

import worthwhile.main

WORK = Path.cwd()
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
documents.write_documents(WORK / "documents", system)
modules = PYZ(found.pure)


def program(name, **options):
    return EXE(modules, scripts, exclude_binaries=True, name=name, upx=False, **options)


if sys.platform == "win32":  # a program there has a console or has none, and names ignore case
    icon = str(WORK / "icon.ico")
    programs = [program("worthwhile", icon=icon), program("worthwhile-window", icon=icon, console=False)]
elif sys.platform == "darwin":
    identity = os.environ.get("MACOS_SIGNING_IDENTITY") or None
    entitlements = os.path.join(SPECPATH, "entitlements.plist")
    programs = [program("worthwhile", console=False, codesign_identity=identity, entitlements_file=entitlements)]
    datas += Tree(str(WORK / "documents" / "licences"), prefix="licences")  # they stay with the dragged application
else:
    programs = [program("worthwhile")]
folder = COLLECT(*programs, binaries, datas, name="worthwhile", upx=False)

if sys.platform == "darwin":
    project = "org.worthwhile.project"
    BUNDLE(
        folder,
        name="Worthwhile.app",
        icon=str(WORK / "icon.icns"),
        bundle_identifier="org.worthwhile.Worthwhile",
        version=version("worthwhile"),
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
