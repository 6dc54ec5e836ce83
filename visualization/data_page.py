"""Data: from a file of reported cases to a fit and a forecast."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import solara

from abmsim.errors import InputError
from abmsim.files.output import csv_text

from . import uploads, widgets
from .case_study import CaseFile, Panel, Study, places, study
from .widgets import box, text
from .work import use_attempts, use_job

# Each text box's label and hint, by the argument of `read_cases` or `fit_sir` that it sets.
_USUAL = {
    "population": ("Population", "such as 84,000,000"),
    "mean": ("Serial interval: mean (days)", "4.7 suits early COVID-19, and 2.6 influenza"),
    "sd": ("Serial interval: sd (days)", ""),
    "periods": ("Periods of the fit", "chosen from the data, or a number"),
    "start": ("Fit from", "the first case, or YYYY-MM-DD"),
    "end": ("Use reports up to", "the last, or YYYY-MM-DD"),
}
_RARE = {
    "country": ("Place", "any that the file has"),
    "place_column": ("Place column", "its title"),
    "date_column": ("Date column", "its title"),
    "cases_column": ("Cases column", "its title"),
    "deaths_column": ("Deaths column", "its title"),
    "sheet": ("Sheet", "of a workbook"),
    "counts": ("Counts", "daily, cumulative, level or people"),
    "date_order": ("Date order", "dmy, mdy or ymd"),
    "calendar": ("Calendar", "gregorian or jalali"),
    "decimal": ("Decimal", ". or ,"),
    "weeks": ("Weeks", "iso or cdc"),
    "week_date": ("Week date", "start or end"),
}
_FIRST = {"mean": "4.7", "sd": "2.9"}
_FLAGS = {f"--{key.replace('_', '-')}": label for key, (label, _) in (_USUAL | _RARE).items()}
_FLAGS |= {"--from": _USUAL["start"][0], "--to": _USUAL["end"][0], "--as-of": _USUAL["end"][0]}
_FLAGS |= {"--deaths": "Upload reported deaths"}
_UNCHOSEN = "Choose one"


@solara.component
def DataPage() -> None:
    """Upload, choose the country, and see the fit and the forecast."""
    attempt, reading, job = use_attempts(), use_job(), use_job()
    file: solara.Reactive[CaseFile | None] = solara.use_reactive(None)
    deaths: solara.Reactive[CaseFile | None] = solara.use_reactive(None)
    country = solara.use_reactive(_UNCHOSEN)
    typed = solara.use_memo(
        lambda: {key: solara.reactive(_FIRST.get(key, "")) for key in _USUAL | _RARE}, []
    )
    countries, sheet = reading.result, typed["sheet"].value

    def accept(files: dict[str, bytes]) -> None:
        file.set(CaseFile(*next(iter(files.items()))))
        deaths.set(None)
        for key in _RARE:
            typed[key].set("")

    def forget_the_last_place() -> None:
        typed["population"].set("")

    def read() -> None:
        job.abandon()
        if (upload := file.value) is not None:
            country.set(_UNCHOSEN)
            reading.start(lambda _: _reworded(places, upload, sheet))

    def start() -> None:
        upload = file.value
        assert upload is not None
        place = country.value if len(countries) > 1 else next(iter(countries), None)
        options = {key: each.value for key, each in typed.items()}
        job.start(lambda progress: _reworded(study, upload, deaths.value, place, options, progress))

    asked = [file.value, deaths.value, country.value, *(each.value for each in typed.values())]
    solara.use_effect(job.cancel, asked)  # drop the result when its inputs change
    solara.use_effect(forget_the_last_place, [file.value, country.value, typed["country"].value])
    solara.use_effect(read, [file.value, sheet])
    is_named = country.value in (countries or ()) or bool(typed["country"].value)
    is_ready = countries is not None and (len(countries) < 2 or is_named)
    with box("page data"):
        with box("pick stack"):
            hint = file.value.name if file.value else "CSV or Excel, as published"
            widgets.upload("Upload reported cases", hint, uploads.CASES_MEGABYTES, accept, attempt)
            widgets.upload(
                "Upload reported deaths",
                deaths.value.name if deaths.value else "Only if they are in a second file",
                uploads.CASES_MEGABYTES,
                lambda files: deaths.set(CaseFile(*next(iter(files.items())))),
                attempt,
            )
            widgets.problem(attempt.message)
            reading.show()
            with box("stack"):
                if countries and len(countries) > 1:
                    widgets.choice("Country", country.value, [_UNCHOSEN, *countries], country.set)
            for key, (label, example) in _USUAL.items():
                is_help = key in _FIRST
                widgets.box_for(
                    label,
                    typed[key].value,
                    typed[key].set,
                    example * (not is_help),
                    example * is_help,
                )
            with widgets.folded("If the file is unclear"):
                for key, (label, example) in _RARE.items():
                    widgets.entry(label, typed[key], example)
            with box("line"):
                job.buttons("Fit and forecast", start, is_ready=is_ready)
        with box("main stack"):
            job.show()
            if job.result:
                _show(job.result)
            elif not job.running:
                text(
                    "Upload a table of dates and cases: your own, or one from WHO, JHU, ECDC or "
                    "Our World in Data. You get the reproduction number Rt, an SIR fit, and a "
                    "forecast of the next four weeks."
                )


def _without_flags(message: str) -> str:
    """Return a message with the label of each box in place of its flag."""
    message = re.sub(r" \(--[a-z-]+\)", "", message)
    return re.sub(
        r"--[a-z-]+", lambda it: f'"{_FLAGS[it[0]]}"' if it[0] in _FLAGS else it[0], message
    )


def _reworded(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError as error:
        raise InputError(_without_flags(str(error))) from None


def _show(found: Study) -> None:
    with box("stack"):
        text(found.title, "finding")
        for note in found.notes:
            text(_without_flags(note), "note")
        with box("pair"):
            with box("stack"):
                _show_panel("Rt", found.rt, "rt.csv")
            with box("stack"):
                _show_panel("Fit", found.fit, "parameters.csv")
            with box("stack"):
                _show_panel("Forecast", found.forecast, "forecast.csv")
                if found.forecast.table is not None:
                    _show_weeks(found.forecast.table)


def _show_panel(title: str, panel: Panel, file: str) -> None:
    text(title, tag="h2")
    if panel.picture:
        widgets.picture(panel.picture, title)
    for note in panel.notes:
        text(_without_flags(note), "note" if panel.picture else "")
    if panel.table is not None:
        widgets.download(file, file, lambda: csv_text(panel.table).encode())


def _show_weeks(forecast: pd.DataFrame) -> None:
    weeks = forecast.pivot(index=["target", "week_ending"], columns="quantile", values="value")
    widgets.table(
        ["Count", "Week ending", "Median", "90% interval"],
        (
            (target, f"{day:%Y-%m-%d}", f"{at[0.5]:,.0f}", f"{at[0.05]:,.0f} to {at[0.95]:,.0f}")
            for (target, day), at in weeks.iterrows()
        ),
    )
