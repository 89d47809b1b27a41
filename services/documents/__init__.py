"""Documents from events: PDF, ZUGFeRD, XRechnung and BO4E. `library.Documents` is the way in.

It owns wording, layout and file formats. What a document must state is `projections.disclosures`.
"""
