"""The exceptions that simstudy raises on purpose."""


class SimstudyError(Exception):
    """A problem whose message is enough: the command line prints it without a traceback."""


class SettingError(SimstudyError, ValueError):
    """A setting was refused. The message names it, its value and what is accepted."""


class DataError(SimstudyError, ValueError):
    """A series or a data file cannot be used as it is."""


class FitError(SimstudyError, RuntimeError):
    """A model has no usable fit to these data."""


class RunError(SimstudyError, RuntimeError):
    """A run cannot go on, or its folder is not in the state that was asked for."""
