"""The interfaces for making and ranking forecasts: `power`, `forecast` and `compare` use them."""
