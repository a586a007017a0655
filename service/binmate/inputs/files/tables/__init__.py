"""Reads tables, from text files and from sheets.

`layouts` divides lines into cells, and `grid` finds where the table starts, with the help of
`header`. If that fails, `sideways` tries a column for each part, and `advice` explains the failure.
`table` then reads the values: `columns` and `rows` say which count, and `characteristics` says
which size a row holds.
"""
