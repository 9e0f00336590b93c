"""Cavarga (2020): threshold and smooth-transition models of UK unemployment."""

from simstudy.report.paper.findings import Findings, Job
from simstudy.report.paper.scorecard import build_scorecard

from . import data as ons
from .chapter import Chapter, printed

__all__ = ["reproduce"]

#: Bootstrap draws of a test, and repeats of a random forecast score: quick, then full.
_DRAWS, _REPEATS = (999, 9_999), (1_000, 5_000)


def _chapters(job: Job, data: ons.Data) -> list[Chapter]:
    # Imported here, so that a run without the data loads no models.
    from . import corrected, examples, forecasts, linear, smooth, thresholds

    searches, models = thresholds.run(data, _DRAWS[job.full], job.seed)
    return [
        linear.run(data),
        searches,
        forecasts.run(data, models, _REPEATS[job.full], job.seed),
        smooth.run(data),
        examples.run(data, models.two),
        corrected.run(data, _DRAWS[job.full], job.seed),
    ]


def reproduce(job: Job) -> Findings:
    """The report as printed and as it should be, from the ONS file in `job.data`."""
    original = False
    if job.data is None:
        chapters, notices = [], [f"Nothing was run, because the data is not bundled. {ons.WHERE}"]
    else:
        data = ons.load(job.data)
        chapters, notices = _chapters(job, data), list(data.notices)
        original = data.original
        if not job.full:
            notices.append(
                f"The quick preset has {_DRAWS[0]:,} bootstrap draws a test and {_REPEATS[0]:,} "
                f"repeats of each random forecast score; preset=full has {_DRAWS[1]:,} and "
                f"{_REPEATS[1]:,}. Everything else is the same."
            )
    ids = set(printed()["id"])
    values = {key: value for each in chapters for key, value in each.values.items() if key in ids}
    if not original:
        # A revision of the series could explain any difference, so no other cause is shown.
        values = {key: value._replace(cause="") for key, value in values.items()}
    return Findings(
        title="Cavarga (2020): SETAR and STAR models of UK unemployment",
        citation=(
            "Martin Cavarga, Advanced Methods of Time Series Analysis Applied to Quarterly "
            "Estimates of Unemployment Rate, 9 February 2020. Data: Office for National "
            "Statistics, Labour Force Survey, under the Open Government Licence."
        ),
        scorecard=build_scorecard(printed(), values),
        tables=[table for each in chapters for table in each.tables],
        plots=[plot for each in chapters for plot in each.plots],
        differences=[text for each in chapters for text in each.differences],
        conclusions=[text for each in chapters for text in each.conclusions],
        notices=notices,
        summary=" ".join(each.summary for each in chapters if each.summary),
    )
