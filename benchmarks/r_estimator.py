"""What a study adds to R's own time for an estimator written in R. Needs `make test-r`'s setup."""

import importlib.util
import subprocess
import tempfile
import time
from pathlib import Path

import timing

import simstudy
from simstudy.models import ar

REPLICATES, N, TARGET_MS = 4000, 100, 2.0
BURG = "burg <- function(y) list(phi = ar.burg(y, aic = FALSE, order.max = 2)$ar)\n"
IN_R_ALONE = f"""
series <- replicate({REPLICATES}, as.numeric(arima.sim(list(ar = c(0.5, 0.2)), {N})), FALSE)
invisible(burg(series[[1]]))
cat(sum(system.time(for (y in series) burg(y))[1:2]))
"""


def study_seconds(file: Path, replicates: int) -> float:
    """Wall time, which includes the worker that the study may start."""
    burg = {"_target_": "simstudy.r.estimator", "file": str(file), "function": "burg"}
    study = simstudy.Study(ar.AR(n=N, phi=[0.5, 0.2]), {"R": burg}, replicates=replicates)
    start = time.perf_counter()
    summary = simstudy.run(study)
    if summary["n_failed"].any():
        raise SystemExit(f"replicates failed: {summary['failures'][0]}")
    return time.perf_counter() - start


def main() -> None:
    if importlib.util.find_spec("rpy2") is None:
        print("Skipped: rpy2 is not installed; use .venv-r/bin/python after `make test-r`.")
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "burg.R")
        file.write_text(BURG)
        study_seconds(file, 10)
        # The difference leaves out starting R, which each worker does once.
        ours = (study_seconds(file, REPLICATES + 10) - study_seconds(file, 10)) / REPLICATES
        file.write_text(BURG + IN_R_ALONE)
        alone = float(subprocess.check_output(["Rscript", file], text=True)) / REPLICATES
        file.write_text(BURG + f"burg(rnorm({N}))")
        start = time.perf_counter()
        subprocess.check_output(["Rscript", file])
        script = time.perf_counter() - start
    added = 1000 * (ours - alone)
    print(
        f"ar.burg: {timing.duration(alone)} in R alone, {timing.duration(ours)} a replicate in a "
        f"study, which adds {added:.2f} ms (target {TARGET_MS:g}); by Rscript "
        f"{timing.duration(script)}."
    )
    if added > TARGET_MS:
        raise SystemExit("NOT MET")


if __name__ == "__main__":
    main()
