"""How the Open Data Contract Standard's words correspond to Table Schema's and the profile's."""

TYPES = {
    **{name: name for name in ("string", "date", "time", "number", "integer")},
    **{name: name for name in ("object", "array", "boolean")},
    "timestamp": "datetime",
}
# A column's texts, by their names in a Table Schema.
TEXTS = {"title": "businessName", "description": "description"}
BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")
OF_STRINGS = ("minLength", "maxLength", "pattern")
# Each counts the faulty cells, where the profile speaks of the sound ones.
METRICS = {
    "nullValues": "completeness",
    "invalidValues": "validity",
    "duplicateValues": "uniqueness",
}
OPERATORS = {
    "mustBe": "eq",
    "mustNotBe": "neq",
    "mustBeGreaterThan": "gt",
    "mustBeGreaterOrEqualTo": "gteq",
    "mustBeLessThan": "lt",
    "mustBeLessOrEqualTo": "lteq",
}
REVERSED = {"gt": "lt", "gteq": "lteq", "lt": "gt", "lteq": "gteq", "eq": "eq", "neq": "neq"}
PERIOD = {"generalAvailability": "gteq", "endOfSupport": "lteq"}
