; Installs for the current user, so it needs no administrator. windows.py defines the names that are not defined here.

; Debian's NSIS can make a 64-bit installer, which Wine runs without its 32-bit half. That for Windows cannot.
!if /FileExists "${NSISDIR}\Stubs\lzma_solid-amd64-unicode"
  Target amd64-unicode
!else
  Target x86-unicode
!endif
SetCompressor /SOLID lzma
RequestExecutionLevel user
ManifestDPIAware true
AllowSkipFiles off

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh
!include TextFunc.nsh
!include WinVer.nsh
!include WordFunc.nsh
!include x64.nsh

!define WINDOW "$INSTDIR\worthwhile-window.exe"
!define PUBLISHER "The Worthwhile project"
!define APPS_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Worthwhile"
!define PROJECT_KEY "Software\Classes\Worthwhile.Project"
!define ENDING_KEY "Software\Classes\.worthwhile"
!define OLDEST_WINDOWS_BUILD 17763  ; Windows 10, version 1809: the oldest that Qt supports

; Exit codes. NSIS itself gives 1 if the user cancels, and 2 if a file cannot be written.
!define IS_RUNNING 3
!define BAD_FOLDER 4
!define OLD_WINDOWS 5

Name "Worthwhile"
OutFile "${TARGET}"
InstallDir "$LOCALAPPDATA\Programs\Worthwhile"
InstallDirRegKey HKCU "${APPS_KEY}" "InstallLocation"
BrandingText "Worthwhile ${VERSION}"
!uninstfinalize '"${PYTHON}" "${SIGNING}" "%1"' = 0

VIProductVersion "${VERSION_NUMBERS}"
VIAddVersionKey "ProductName" "Worthwhile"
VIAddVersionKey "ProductVersion" "${VERSION}"
VIAddVersionKey "FileDescription" "Worthwhile Setup"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "CompanyName" "${PUBLISHER}"
VIAddVersionKey "LegalCopyright" "MIT licence"

!define MUI_ICON "${PICTURES}\icon.ico"
!define MUI_UNICON "${PICTURES}\icon.ico"
!define MUI_WELCOMEFINISHPAGE_BITMAP "${PICTURES}\welcome.bmp"
!define MUI_WELCOMEPAGE_TITLE "Install Worthwhile ${VERSION}"
!define MUI_WELCOMEPAGE_TEXT "Worthwhile turns a choice survey into a willingness to pay. It is free, under the MIT \
  licence, and never uses the network.$\n$\nIt is installed for you alone, and needs no administrator.$\n$\nIf you \
  have an earlier version, this one replaces it. Your projects, settings and recovered work are kept."
!insertmacro MUI_PAGE_WELCOME
!define MUI_PAGE_CUSTOMFUNCTION_LEAVE CheckFolder
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TITLE "Worthwhile is installed"
!define MUI_FINISHPAGE_TEXT "You will find it in the Start menu. A double click on a project opens it too."
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!define MUI_FINISHPAGE_RUN_TEXT "Open Worthwhile now"
; The finish page's second box is meant for a file to read, but may do anything.
!define MUI_FINISHPAGE_SHOWREADME ""
!define MUI_FINISHPAGE_SHOWREADME_TEXT "Put a shortcut on the desktop"
!define MUI_FINISHPAGE_SHOWREADME_NOTCHECKED
!define MUI_FINISHPAGE_SHOWREADME_FUNCTION AddToDesktop
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Worthwhile will be removed. Your settings, your recovered work and every file \
  that you saved are kept, even those in the folder below."
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Refuse code text
  MessageBox MB_OK|MB_ICONSTOP "${text}" /SD IDOK
  SetErrorLevel ${code}
  Quit
!macroend

; Windows lets nobody write to a program that is running. Opening it changes nothing.
!macro RequireClosed program
  ${Do}
    System::Call 'kernel32::CreateFileW(w "${program}", i 0x40000000, i 7, p 0, i 3, i 0, p 0) p .r0 ?e'
    Pop $1
    ${If} $0 P<> -1
      System::Call 'kernel32::CloseHandle(p r0)'
      ${Break}
    ${ElseIf} $1 <> 32  ; any error but a sharing violation
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Worthwhile is running.$\n$\nSave your work and close \
      it, then click Retry. Nothing has been changed." /SD IDCANCEL IDCANCEL`
      SetErrorLevel ${IS_RUNNING}
      Quit
    ${EndIf}
  ${Loop}
!macroend

!macro RequireCopyClosed folder
  !insertmacro RequireClosed "${folder}\worthwhile-window.exe"
  !insertmacro RequireClosed "${folder}\worthwhile.exe"
!macroend

; Remove the files that a copy's own list names, and those of its folders that are then empty.
!macro RemoveCopy folder
  ClearErrors
  FileOpen $0 "${folder}\${FILE_LIST}" r
  ${IfNot} ${Errors}
    DetailPrint "Removing the program from ${folder}"
    SetDetailsPrint none
    GetFileTime "${folder}\${FILE_LIST}" $1 $2
    ${Do}
      ClearErrors
      FileReadUTF16LE $0 $3
      ${IfThen} ${Errors} ${|} ${Break} ${|}
      ${TrimNewLines} $3 $3
      StrCpy $4 $3 "" -1
      StrCpy $5 $3 9
      ${If} $4 == "\"
        RMDir "${folder}\$3"
      ${ElseIf} $5 == "examples\"  ; one that has been changed is the user's work
        GetFileTime "${folder}\$3" $4 $5
        ${If} "$4 $5" == "$1 $2"
          Delete "${folder}\$3"
        ${EndIf}
      ${Else}
        Delete "${folder}\$3"
      ${EndIf}
    ${Loop}
    FileClose $0
    Delete "${folder}\${FILE_LIST}"
    Delete "${folder}\uninstall.exe"
    SetDetailsPrint both
  ${EndIf}
!macroend

!macro RefreshFileTypes
  System::Call 'shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)'
!macroend

Var Earlier  ; the folder of the copy that is listed in Apps

Function .onInit
  ${IfNot} ${AtLeastWin10}
  ${OrIfNot} ${AtLeastBuild} ${OLDEST_WINDOWS_BUILD}
  ${OrIfNot} ${RunningX64}
    !insertmacro Refuse ${OLD_WINDOWS} "Worthwhile needs a 64-bit Windows 10, version 1809 or later, or Windows 11."
  ${EndIf}
  ; NSIS passes over a /D= that it cannot use, and would install somewhere else without a word.
  System::Call 'kernel32::GetCommandLineW() w .r0'
  ClearErrors
  ${WordFind} $0 "/D=" "E+1}" $1
  ${IfNot} ${Errors}
    ${WordFind} $1 $INSTDIR "E+1{" $2
    ${If} ${Errors}
      !insertmacro Refuse ${BAD_FOLDER} "The folder after /D= cannot be used. Give a full path, last and without quotes."
    ${EndIf}
  ${EndIf}
  ReadRegStr $Earlier HKCU "${APPS_KEY}" "InstallLocation"
FunctionEnd

Function CheckFolder
  !insertmacro RequireCopyClosed $INSTDIR
  ${If} $Earlier != ""
    !insertmacro RequireCopyClosed $Earlier
  ${EndIf}
  CreateDirectory $INSTDIR
  ClearErrors
  GetTempFileName $0 $INSTDIR
  ${If} ${Errors}
    MessageBox MB_OK|MB_ICONEXCLAMATION "You may not write in $INSTDIR.$\n$\nChoose a folder of your own, such as \
      $LOCALAPPDATA\Programs\Worthwhile." /SD IDOK
    ${IfThen} ${Silent} ${|} SetErrorLevel ${BAD_FOLDER} ${|}
    Abort
  ${EndIf}
  Delete $0
FunctionEnd

Function AddToDesktop
  CreateShortcut "$DESKTOP\Worthwhile.lnk" "${WINDOW}"
FunctionEnd

Section
  ${IfThen} ${Silent} ${|} Call CheckFolder ${|}
  !insertmacro RemoveCopy $INSTDIR
  ${If} $Earlier != ""
  ${AndIf} $Earlier != $INSTDIR
    !insertmacro RemoveCopy $Earlier
    RMDir $Earlier
  ${EndIf}

  ; These come first, so that a copy which is left half installed can be removed.
  SetOutPath $INSTDIR
  File "${FOLDER}\${FILE_LIST}"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  WriteRegStr HKCU "${APPS_KEY}" "DisplayName" "Worthwhile"
  WriteRegStr HKCU "${APPS_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${APPS_KEY}" "DisplayIcon" "${WINDOW}"
  WriteRegStr HKCU "${APPS_KEY}" "Publisher" "${PUBLISHER}"
  WriteRegStr HKCU "${APPS_KEY}" "InstallLocation" $INSTDIR
  WriteRegStr HKCU "${APPS_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${APPS_KEY}" "QuietUninstallString" '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${APPS_KEY}" "EstimatedSize" ${KILOBYTES}
  WriteRegDWORD HKCU "${APPS_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${APPS_KEY}" "NoRepair" 1

  File "${FOLDER}\*.exe"
  File /r "${FOLDER}\_internal" "${FOLDER}\licences" "${FOLDER}\manual"
  SetOverwrite off
  SetOutPath "$INSTDIR\examples"
  File "${FOLDER}\examples\*"
  SetOverwrite on

  WriteRegStr HKCU "${ENDING_KEY}" "" "Worthwhile.Project"
  WriteRegStr HKCU "${PROJECT_KEY}" "" "Worthwhile project"
  WriteRegStr HKCU "${PROJECT_KEY}\DefaultIcon" "" "${WINDOW},0"
  WriteRegStr HKCU "${PROJECT_KEY}\shell\open\command" "" '"${WINDOW}" "%1"'
  !insertmacro RefreshFileTypes

  StrCpy $OUTDIR $DOCUMENTS  ; where the shortcuts start
  CreateDirectory $SMPROGRAMS
  CreateShortcut "$SMPROGRAMS\Worthwhile.lnk" "${WINDOW}"
  CreateShortcut "$SMPROGRAMS\Worthwhile command line.lnk" "$SYSDIR\cmd.exe" '/k set "PATH=$INSTDIR;%PATH%"'
  ${IfThen} ${FileExists} "$DESKTOP\Worthwhile.lnk" ${|} Call AddToDesktop ${|}
SectionEnd

Section Uninstall
  !insertmacro RequireCopyClosed $INSTDIR
  SetOutPath $TEMP  ; Windows removes no folder that a program stands in
  !insertmacro RemoveCopy $INSTDIR
  RMDir $INSTDIR
  Delete "$SMPROGRAMS\Worthwhile.lnk"
  Delete "$SMPROGRAMS\Worthwhile command line.lnk"
  Delete "$DESKTOP\Worthwhile.lnk"
  Delete "$LOCALAPPDATA\worthwhile\kernels\*.kernel"
  RMDir "$LOCALAPPDATA\worthwhile\kernels"
  RMDir "$LOCALAPPDATA\worthwhile"
  ReadRegStr $0 HKCU "${ENDING_KEY}" ""
  ${IfThen} $0 == "Worthwhile.Project" ${|} DeleteRegKey HKCU "${ENDING_KEY}" ${|}
  DeleteRegKey HKCU "${PROJECT_KEY}"
  DeleteRegKey HKCU "${APPS_KEY}"
  !insertmacro RefreshFileTypes
SectionEnd
