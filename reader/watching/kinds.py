"""The kinds of change that a watch tells of."""

from enum import StrEnum


class ChangeKind(StrEnum):
    VALUE = "value"
    DISAGREE = "disagree"
    AGREE = "agree"
    SILENT = "silent"
    BACK = "back"
    MISSING_RATE = "missing-rate"
    OUTAGE = "outage"
    RECONNECTED = "reconnected"
    MEAN = "mean"
    LIMIT = "limit"
    WITHIN = "within"
    NEW_CATEGORY = "new-category"
    LOW_STOCK = "low-stock"
    RESTOCKED = "restocked"
    MATCH = "match"
