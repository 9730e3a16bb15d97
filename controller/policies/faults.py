"""Saying what went wrong in a user's code, and where."""


class RuleFault(BaseException):
    """A rule broke the terms on which it runs. Its own `except Exception` cannot hide this."""


def describe(error: BaseException, file: str, line: int) -> str:
    """The error and the innermost line of `file` that led to it; failing that, `line`."""
    traceback = error.__traceback__
    while traceback is not None:
        if traceback.tb_frame.f_code.co_filename == file:
            line = traceback.tb_lineno
        traceback = traceback.tb_next
    try:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    except Exception:
        cause = type(error).__name__
    if isinstance(error, RuleFault):
        cause = str(error)
    elif isinstance(error, SyntaxError) and (error.filename or "").endswith(".py"):
        file, line = error.filename or file, error.lineno or line
        cause = f"{type(error).__name__}: {error.msg}"
    return f"{file}, line {line}: {cause[:300]}"
