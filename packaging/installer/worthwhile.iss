; Installs for the current user, so it needs no administrator. wrapping.py defines Version, Frozen and Icon.
#define Window "{app}\worthwhile-window.exe"

[Setup]
AppId=Worthwhile
AppName=Worthwhile
AppVersion={#Version}
AppPublisher=The Worthwhile project
DefaultDirName={autopf}\Worthwhile
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
MinVersion=10.0.17763
ChangesAssociations=yes
SetupIconFile={#Icon}
UninstallDisplayIcon={#Window}
WizardStyle=modern
SolidCompression=yes

[Tasks]
Name: desktopicon; Description: "{cm:CreateDesktopIcon}"; Flags: unchecked

[InstallDelete]
; An earlier version's libraries must not mix with these.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "{#Frozen}\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Worthwhile"; Filename: "{#Window}"
Name: "{autoprograms}\Worthwhile command line"; Filename: "{cmd}"; Parameters: "/k set ""PATH={app};%PATH%"""; WorkingDir: "{userdocs}"
Name: "{autodesktop}\Worthwhile"; Filename: "{#Window}"; Tasks: desktopicon

[Registry]
Root: HKA; Subkey: "Software\Classes\.worthwhile"; ValueType: string; ValueData: "Worthwhile.Project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\Worthwhile.Project"; ValueType: string; ValueData: "Worthwhile project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\Worthwhile.Project\DefaultIcon"; ValueType: string; ValueData: "{#Window},0"
Root: HKA; Subkey: "Software\Classes\Worthwhile.Project\shell\open\command"; ValueType: string; ValueData: """{#Window}"" ""%1"""

[Run]
Filename: "{#Window}"; Description: "{cm:LaunchProgram,Worthwhile}"; Flags: nowait postinstall skipifsilent
