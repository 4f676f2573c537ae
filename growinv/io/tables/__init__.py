"""Users' records: CSV files, workbooks, HTML tables and DataFrames."""
