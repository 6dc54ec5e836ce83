"""Data: from a file of reported cases to a fit and a forecast."""

import re

import pandas as pd
import solara

from abmsim.files.output import csv_text

from . import uploads, widgets
from .case_study import CaseFile, Part, Study, places, study
from .widgets import box, text
from .work import use_attempts, use_job

# By the argument of `read_cases` or `fit_sir` that each stands for: its label, and its hint.
_USUAL = {
    "population": ("Population", "such as 84,000,000"),
    "periods": ("Periods of the fit", "chosen from the data, or a number"),
    "start": ("Fit from", "the first case, or YYYY-MM-DD"),
    "end": ("Use reports up to", "the last, or YYYY-MM-DD"),
}
_RARE = {
    "date_column": ("Date column", "its title"),
    "cases_column": ("Cases column", "its title"),
    "deaths_column": ("Deaths column", "its title"),
    "sheet": ("Sheet", "of a workbook"),
    "counts": ("Counts", "daily, cumulative, level or people"),
    "date_order": ("Date order", "dmy, mdy or ymd"),
    "calendar": ("Calendar", "gregorian or jalali"),
    "decimal": ("Decimal", ". or ,"),
}
_UNCHOSEN = "Choose one"


@solara.component
def DataPage() -> None:
    """Upload, choose the country, and see the fit and the forecast."""
    attempt, reading, job = use_attempts(), use_job(), use_job()
    file: solara.Reactive[CaseFile | None] = solara.use_reactive(None)
    country = solara.use_reactive(_UNCHOSEN)
    typed = solara.use_memo(lambda: {key: solara.reactive("") for key in _USUAL | _RARE}, [])
    countries, sheet = reading.result, typed["sheet"].value

    def accept(files: dict[str, bytes]) -> None:
        file.set(CaseFile(*next(iter(files.items()))))

    def read() -> None:
        job.abandon()
        if (upload := file.value) is not None:
            country.set(_UNCHOSEN)
            reading.start(lambda _: places(upload, sheet))

    def start() -> None:
        upload = file.value
        assert upload is not None
        place = country.value if len(countries) > 1 else next(iter(countries), None)
        options = {key: each.value for key, each in typed.items()}
        job.start(lambda progress: study(upload, place, options, progress))

    solara.use_effect(read, [file.value, sheet])
    is_ready = countries is not None and (len(countries) < 2 or country.value in countries)
    with box("page data"):
        with box("pick stack"):
            hint = file.value.name if file.value else "CSV or Excel, as published"
            widgets.upload("Upload reported cases", hint, uploads.CASES_MEGABYTES, accept, attempt)
            widgets.problem(attempt.message)
            reading.show()
            with box("stack"):
                if countries and len(countries) > 1:
                    widgets.choice("Country", country.value, [_UNCHOSEN, *countries], country.set)
            for key, (label, example) in _USUAL.items():
                widgets.entry(label, typed[key], example)
            with box("", "details"):
                text("If the file is unclear", tag="summary")
                for key, (label, example) in _RARE.items():
                    widgets.entry(label, typed[key], example)
            with box("line"):
                solara.Button(
                    "Fit and forecast",
                    start,
                    color="primary",
                    depressed=True,
                    disabled=job.running or not is_ready,
                )
                solara.Button("Cancel", job.cancel, depressed=True, disabled=not job.running)
        with box("main stack"):
            job.show()
            if job.result:
                _show(job.result)
            elif not job.running:
                text(
                    "Upload a table of dates and cases: your own, or one from WHO, JHU, ECDC or "
                    "Our World in Data. An SIR model is fitted to it, and the next four weeks "
                    "are forecast."
                )


def _show(found: Study) -> None:
    with box("stack"):
        text(found.title, "finding")
        for note in found.notes:
            text(note, "note")
        with box("pair"):
            with box("stack"):
                _show_part("Fit", found.fit, "parameters.csv")
            with box("stack"):
                _show_part("Forecast", found.forecast, "forecast.csv")
                if found.forecast.table is not None:
                    _show_weeks(found.forecast.table)


def _show_part(title: str, part: Part, file: str) -> None:
    text(title, tag="h2")
    if part.picture:
        widgets.picture(part.picture, title)
    for note in part.notes:
        text(re.sub(r" \(--[a-z-]+\)", "", note), "note" if part.picture else "")  # no flags here
    if part.table is not None:
        widgets.download(file, file, lambda: csv_text(part.table).encode())


def _show_weeks(forecast: pd.DataFrame) -> None:
    weeks = forecast.pivot(index=["target", "week_ending"], columns="quantile", values="value")
    widgets.table(
        ["Count", "Week ending", "Median", "90% interval"],
        (
            (target, f"{day:%Y-%m-%d}", f"{at[0.5]:,.0f}", f"{at[0.05]:,.0f} to {at[0.95]:,.0f}")
            for (target, day), at in weeks.iterrows()
        ),
    )
