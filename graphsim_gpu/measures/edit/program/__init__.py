"""Edit distance as a linear program, whose bound is within a percent on molecules.

stage         takes one pair through the steps below, in slices
screen        only its rough bound, for the many pairs of a search
model         the program FORI, with whole numbers for gains
descent       a quick, rough solution by a first-order method
highs         the full solution, and the branching, by HiGHS
certificate   a bound and the fixed variables from any prices, in exact arithmetic
steps         rounding a bound to the totals that can occur
rounding      mappings from a fractional solution
"""
