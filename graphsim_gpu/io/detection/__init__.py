"""Detection lists the readings that a file could have, and chooses among them in `choice`.

`signatures` knows the formats that announce themselves. A table may be read by `matrices`,
`molecules` or `ends`, and a text whose rows differ in length by `lists`. Each of those only says
what speaks for and against its readings. The chosen one must then pass `audit`.
"""
