"""Errors that are told to the user in words."""


class UserError(Exception):
    """Something that the user can put right. The command line prints it and exits 1, with no traceback."""
