"""The largest problems that the designs take on."""

MAX_SUBJECTS = 100_000
MAX_COLUMNS = 500
MAX_VALUES = 5_000_000  # subjects × columns
MAX_ENTRIES = 200_000_000  # draws × subjects
MAX_CANDIDATES = 1_000_000_000


def check_limit(what: str, size: float, limit: int) -> None:
    if size > limit:
        raise ValueError(f"{what} is {round(size):,}, over the limit of {limit:,}")


def check_size(n: int, columns: int, draws: int = 1) -> None:
    check_limit("the number of subjects", n, MAX_SUBJECTS)
    check_limit("the number of covariates", columns, MAX_COLUMNS)
    check_limit("subjects × covariates", n * columns, MAX_VALUES)
    check_limit("draws × subjects", draws * n, MAX_ENTRIES)
