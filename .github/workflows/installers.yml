# Builds each system's installer, installs it, and runs the self-test from it. See docs/installers.md.
name: Installers

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # A Linux build runs only where the C library is as new as the builder's.
        # macos-15 is Apple silicon. There is no Intel build, because llvmlite has no wheel for it.
        os: [ubuntu-24.04, windows-2025, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      SIGN_WINDOWS: ${{ secrets.AZURE_CLIENT_SECRET != '' }}
      SIGN_MACOS: ${{ secrets.MACOS_CERTIFICATE != '' }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"

      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: sudo apt-get update && xargs sudo apt-get install -y < resources/debian-packages.txt

      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress

      - name: Prepare to sign with Azure Artifact Signing
        if: runner.os == 'Windows' && env.SIGN_WINDOWS == 'true'
        shell: pwsh
        run: |
          Install-Module ArtifactSigning -Scope CurrentUser -Force
          $script = Resolve-Path packaging/installer/sign-with-azure.ps1
          "WINDOWS_SIGN_COMMAND=pwsh -NoProfile -File `"$script`"" >> $env:GITHUB_ENV

      - name: Import the macOS certificate
        if: runner.os == 'macOS' && env.SIGN_MACOS == 'true'
        env:
          CERTIFICATE: ${{ secrets.MACOS_CERTIFICATE }}
          PASSWORD: ${{ secrets.MACOS_CERTIFICATE_PASSWORD }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
          APPLE_APP_PASSWORD: ${{ secrets.APPLE_APP_PASSWORD }}
        run: |
          keychain="$RUNNER_TEMP/signing.keychain-db" file="$RUNNER_TEMP/certificate.p12" key=$(uuidgen)
          echo "$CERTIFICATE" | base64 --decode > "$file"
          security create-keychain -p "$key" "$keychain"
          security set-keychain-settings -t 7200 "$keychain"
          security unlock-keychain -p "$key" "$keychain"
          security import "$file" -k "$keychain" -P "$PASSWORD" -T /usr/bin/codesign
          rm "$file"
          security set-key-partition-list -S apple-tool:,apple: -k "$key" "$keychain" > /dev/null
          security list-keychains -d user -s "$keychain" login.keychain
          identity=$(security find-identity -v -p codesigning "$keychain" | awk 'NR == 1 { print $2 }')
          echo "MACOS_SIGNING_IDENTITY=$identity" >> "$GITHUB_ENV"
          if [ -n "$APPLE_ID" ]; then
            xcrun notarytool store-credentials worthwhile \
              --apple-id "$APPLE_ID" --team-id "$APPLE_TEAM_ID" --password "$APPLE_APP_PASSWORD"
            echo "MACOS_NOTARY_PROFILE=worthwhile" >> "$GITHUB_ENV"
          fi

      - name: Build
        env:
          AZURE_TENANT_ID: ${{ secrets.AZURE_TENANT_ID }}
          AZURE_CLIENT_ID: ${{ secrets.AZURE_CLIENT_ID }}
          AZURE_CLIENT_SECRET: ${{ runner.os == 'Windows' && secrets.AZURE_CLIENT_SECRET || '' }}
          SIGNING_ENDPOINT: ${{ secrets.SIGNING_ENDPOINT }}
          SIGNING_ACCOUNT: ${{ secrets.SIGNING_ACCOUNT }}
          SIGNING_PROFILE: ${{ secrets.SIGNING_PROFILE }}
        run: python packaging/make_installers.py

      - name: Test the .deb and the archive
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y ./dist/*.deb
          tar -xzf dist/*.tar.gz -C "$RUNNER_TEMP"
          cd "$RUNNER_TEMP"
          for program in /usr/bin/worthwhile ./worthwhile/worthwhile; do
            env -i PATH=/nonexistent HOME="$(mktemp -d)" "$program" selftest
          done

      - name: Test the Windows installer and the zip
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          function Start-Checked($program, $arguments) {
            $status = (Start-Process $program $arguments -NoNewWindow -Wait -PassThru).ExitCode
            if ($status) { throw "$program ended with status $status." }
          }
          $setup, $folder = (Get-Item dist\*-setup.exe).FullName, "$env:RUNNER_TEMP\Mes études\Worthwhile"
          Expand-Archive (Get-Item dist\*.zip) "$env:RUNNER_TEMP\portable"
          $env:PATH = "$env:SystemRoot\System32"
          Start-Checked $setup "/S /D=$folder"
          Set-Content "$folder\mine.txt" 'kept'
          Start-Checked $setup '/S'
          Start-Checked "$folder\worthwhile.exe" 'selftest'
          Start-Checked "$folder\worthwhile-window.exe" 'selftest tables window'
          Start-Checked "$folder\uninstall.exe" '/S'
          $left = (Get-ChildItem $folder -Recurse).Name -join ', '
          if ($left -ne 'mine.txt') { throw "Left after uninstalling: $left" }
          Start-Checked "$env:RUNNER_TEMP\portable\Worthwhile\worthwhile.exe" 'selftest'

      - name: Test the disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -nobrowse -mountpoint "$RUNNER_TEMP/image"
          cd "$RUNNER_TEMP"
          ditto image/Worthwhile.app Worthwhile.app
          codesign --verify --deep --strict Worthwhile.app
          env -i PATH=/nonexistent HOME="$(mktemp -d)" Worthwhile.app/Contents/MacOS/worthwhile selftest

      - uses: actions/upload-artifact@v7
        with:
          name: worthwhile-${{ runner.os }}
          path: dist/*
          if-no-files-found: error
