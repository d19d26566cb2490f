"""Choose the series, periods and days that each test gets."""
