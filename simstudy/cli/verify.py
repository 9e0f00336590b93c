"""usage: simstudy verify DIR [seconds=10]

Computes a sample of a stored run or sweep again with the code as it is now, for about so many
seconds. If a result differs it names the estimator and exits with status 1. It changes nothing.
"""

from simstudy import checks
from simstudy.cli.arguments import take_path
from simstudy.engine.identity.verify import verify
from simstudy.errors import RunError
from simstudy.report.formats.escape import plain


def main(arguments: list[str]) -> int:
    folder, rest = take_path(arguments, "a run's folder")
    options = {}
    for word in rest:
        key, _, value = word.partition("=")
        checks.choice("key", key, ["seconds"])
        try:
            options[key] = float(value)
        except ValueError:
            raise checks.refuse(key, value, "a number") from None
    found = verify(folder, None, **options)
    for name, count in found.compared.items():
        verdict = f"DIFFERS ({found.differing[name]})" if name in found.differing else "the same"
        print(plain(f"{name}: {count:,} replicate(s) computed again: {verdict}"))
    if not found:
        raise RunError(
            f"This code does not give the stored results of {', '.join(found.differing)}."
        )
    return 0
