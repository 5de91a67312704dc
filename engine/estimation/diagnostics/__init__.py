"""Why a fit fails, in words."""
