"""Tables, pictures and pages, made of columns. Nothing here knows a measure.

A result says what it has to show as one `Report`. Its methods, and the commands, then print that,
write it or draw it. pandas, Arrow, Jinja2, matplotlib and RDKit load only when they are needed.
"""
