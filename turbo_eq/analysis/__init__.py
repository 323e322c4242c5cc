"""EXIT charts, prediction and bounds."""
