"""The two styles of report, and the sections of each. A key that both have stands for the same subject."""

CLIENT, TECHNICAL = "client", "technical"
SECTIONS = {
    CLIENT: {
        "summary": "Findings",
        "importance": "What matters most",
        "values": "What it is worth",
        "groups": "How people differ",
        "forecasts": "Market shares",
        "warnings": "What could change the answer",
        "data": "Who was asked, and what",
        "methods": "Method",
    },
    TECHNICAL: {
        "summary": "Summary",
        "data": "Data",
        "model": "The model",
        "estimates": "Estimates",
        "values": "Values",
        "comparison": "Comparison",
        "studies": "Studies",
        "forecasts": "Forecasts",
        "warnings": "Warnings",
        "methods": "Methods",
        "reproduce": "Reproducing the results",
    },
}


def is_required(style: str, key: str) -> bool:
    """A client report's tables only point to its warnings, so that section cannot be left out."""
    return (style, key) == (CLIENT, "warnings")
