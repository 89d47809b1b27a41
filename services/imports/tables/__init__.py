"""Tables as people save them: CSV and xlsx, headings, and the spellings of numbers and dates.

Does not own what a column means.
"""
