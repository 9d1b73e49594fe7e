"""CSV and TSV tables, as people save and type them."""

from bci.formats.tables.table import Table, read_table, write_table

__all__ = ["Table", "read_table", "write_table"]
