"""From a file or a DataFrame to a checked `Dataset`. Nothing here knows a test.

`read.py` takes the input through these steps. Each imports only those before it.

1. `cells`: what one cell or column holds, be it a number, a date, a level or a unit.
2. `headers`: find the header row, match each header to its possible roles, and choose among them.
3. `files`: open paths, archives, text, workbooks and frames as tables of raw cells.
4. `layout`: say which column of each table is what, and whose it is.
5. `assembly`: parse the cells, and lay the tables over each other by series and date.
6. `checks`: apply calendars and signs, and hold the columns against each other.
7. `derived`: work out forecasts from scenario vectors, or from the parameters of a law.

`dataset.py` is what comes out, and `inspection.py` shows the user how it came about.
"""
