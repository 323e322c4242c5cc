"""The linear stage that the equalizers share."""
