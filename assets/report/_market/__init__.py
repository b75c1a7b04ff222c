"""The first page: a trader's questions, one module each."""
