#!/bin/sh
# Give this copy of Worthwhile a menu entry, and have it open projects, for the current user alone.
set -eu
here=$(dirname "$(readlink -f "$0")")
share=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$share"
cp -R "$here/share/." "$share"
{
    grep -v '^Exec=' "$here/share/applications/worthwhile.desktop"
    printf 'Exec="%s/worthwhile" %%f\n' "$here"
} > "$share/applications/worthwhile.desktop"
if command -v update-mime-database > /dev/null; then update-mime-database "$share/mime"; fi
if command -v update-desktop-database > /dev/null; then update-desktop-database "$share/applications"; fi
echo "Worthwhile is in the menu. Run this again if you move its folder."
