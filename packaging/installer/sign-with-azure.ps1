# Sign one file with Azure Artifact Signing. docs/installers.md lists the variables that it needs.
param([Parameter(Mandatory)][string]$Program)
$ErrorActionPreference = 'Stop'

$signing = @{
    Files                  = $Program
    Endpoint               = $env:SIGNING_ENDPOINT
    CodeSigningAccountName = $env:SIGNING_ACCOUNT
    CertificateProfileName = $env:SIGNING_PROFILE
    FileDigest             = 'SHA256'
    TimestampDigest        = 'SHA256'
    TimestampRfc3161       = 'http://timestamp.acs.microsoft.com'
}
Invoke-ArtifactSigning @signing
