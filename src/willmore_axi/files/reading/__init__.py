"""The steps of `read_profile`: from bytes to rows, from rows to two columns, and from those to a profile."""
