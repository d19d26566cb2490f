"""JSON, CSV and workbooks, and writing a file safely."""
