"""The sheets of xlsx, ods and xls workbooks."""
