"""How releases up to 0.1.1 read their input."""

from tailcheck._reading.checks.calendars import add_absent_days
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.read import Reading


class EarlierReading(Reading):
    def hold_against_calendars(self, data: Dataset) -> None:
        """A holiday's empty row stayed, and counted as a missing day."""
        add_absent_days(data)
