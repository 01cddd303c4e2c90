"""The one exception for mistakes that the user can mend."""


class UserError(ValueError):
    """A bad parameter, a bad file or a missing tool. The message names the cause and the remedy."""
