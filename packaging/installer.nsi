; The installer for one user, which needs no administrator. packaging/windows gives it NAME, VERSION and the files.
Unicode true
; Debian's NSIS can make a 64-bit installer, which also runs under a Wine with no 32-bit part.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
    Target amd64-unicode
!endif
RequestExecutionLevel user
ManifestDPIAware true
; The two programs are nearly the same, and a dictionary that spans one of them packs the other for free.
SetCompressor /SOLID lzma
SetCompressorDictSize 64

!include MUI2.nsh
!include FileFunc.nsh
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\zonechoice"

Name "zonechoice"
BrandingText "zonechoice ${VERSION}"
OutFile "${NAME}-setup.exe"
InstallDir "$LOCALAPPDATA\Programs\zonechoice"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" InstallLocation

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "zonechoice"
VIAddVersionKey FileDescription "zonechoice installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey ProductVersion "${VERSION}"
VIAddVersionKey LegalCopyright "MIT or Apache-2.0"

!define MUI_ICON icon.ico
!define MUI_UNICON icon.ico
!define MUI_FINISHPAGE_RUN "$INSTDIR\zonechoice-gui.exe"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

Section
    SetOutPath "$INSTDIR"
    File /r "${NAME}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    ; A shortcut starts in the current output folder, and studies belong with the user's documents.
    SetOutPath "$DOCUMENTS"
    CreateShortcut "$SMPROGRAMS\zonechoice.lnk" "$INSTDIR\zonechoice-gui.exe"

    WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayName "zonechoice"
    WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayIcon "$INSTDIR\zonechoice-gui.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoModify 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoRepair 1
    ${GetSize} "$INSTDIR" "/S=0K" $0 $1 $2
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" EstimatedSize $0
SectionEnd

; Preferences and recovery copies stay.
Section Uninstall
    !include installed.nsh
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\zonechoice.lnk"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
