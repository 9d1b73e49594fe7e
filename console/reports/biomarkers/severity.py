"""The report of `biomarkers severity`."""

import numpy as np

from biomarkers.studies.groups import ALPHA
from biomarkers.studies.severity import Severity, cooks_outliers
from console.reports.biomarkers.common import About, add_table, p_text, words
from console.reports.page import BLUE, GREY, RED, Page


def _finding(found: Severity) -> str:
    model, p = found.model, found.permutation_p
    score = f"nested R² {model.nested_r2:.2f}" + (f", permutation p {p_text(p)}" if p else "")
    if model.nested_r2 <= 0:
        return f"The features predict {model.target} no better than its mean does ({score})."
    doubt = ", which chance could explain" if p and p > ALPHA else ""
    return (
        f"For unseen people, the features explain {model.nested_r2:.0%} of the variance "
        f"in {model.target}{doubt} ({score})."
    )


def severity_page(found: Severity, about: About) -> Page:
    model, tables = found.model, found.tables
    page = about.start("Severity", _finding(found))
    page.facts(
        {
            "Nested R²": f"{model.nested_r2:.2f}",
            "With shuffled ratings": None if found.chance_r2 is None else f"{found.chance_r2:.2f}",
            **(
                {}
                if found.covariates_r2 is None
                else {"Covariates alone": f"{found.covariates_r2:.2f}"}
            ),
            "Mean absolute error": model.nested_mae,
            "People": model.people,
        }
    )
    page.section("Prediction")
    people, correlations = tables["predictions"], tables["correlations"]
    caption = "Each person, predicted by a search that never saw them; and what the searches chose."
    with page.figure(caption, 3.3) as figure:
        left, right = figure.subplots(1, 2)
        span = people["rating"].min(), people["rating"].max()
        left.plot(span, span, color=GREY, lw=0.8, ls="--")
        left.scatter(people["rating"], people["predicted"], s=22, color=BLUE, alpha=0.8, lw=0)
        left.set(xlabel=model.target, ylabel="Predicted")
        chosen = correlations.query("times_chosen > 0").nlargest(10, "times_chosen")[::-1]
        right.barh(chosen["feature"].map(words), chosen["times_chosen"], color=BLUE)
        right.set(xlabel=f"Times chosen, of {model.people}", xlim=(0, model.people))
    headings = {"model": "Model", "nested_r2": "Nested R²", "times_chosen": "Times chosen"}
    if found.published_r2 is not None:
        headings["optimistic_r2"] = "R² as published (optimistic)"
    models = tables["models"].assign(model=tables["models"]["model"].map(words))
    caption = "Each model alone. The headline also chooses among them inside the fold."
    add_table(page, models, caption, **headings)
    if found.published_r2 is not None:
        page.notice(
            f"The published way reaches an R² of {found.published_r2:.2f} by picking the subset on "
            "the score that it reports. It finds a good score in noise too, so do not quote it."
        )
    page.paragraph(
        f"The stored model was chosen and fitted on everyone: {words(model.regressor.family)}, "
        f"on {', '.join(map(words, model.features))}."
    )

    page.section("Each feature")
    strongest = correlations.nsmallest(4, "p")
    caption = "The strongest correlations. Triangles have the largest 15% of Cook's distances."
    with page.figure(caption, 2.5) as figure:
        row = figure.subplots(1, len(strongest), squeeze=False, sharey=True)[0]
        for feature, axes in zip(strongest.itertuples(), row, strict=True):
            x, y = tables["features"][feature.feature].to_numpy(), people["rating"].to_numpy()
            out = cooks_outliers(x, y)
            axes.scatter(x[~out], y[~out], s=16, color=BLUE, alpha=0.8, lw=0)
            axes.scatter(x[out], y[out], s=22, color=RED, marker="^", lw=0)
            axes.plot(
                np.sort(x), np.polynomial.Polynomial.fit(x, y, 1)(np.sort(x)), color=GREY, lw=1
            )
            axes.set_xlabel(words(feature.feature).replace(" PAC", "\nPAC"))
            axes.set_title(f"r = {feature.r:.2f}")
        row[0].set_ylabel(model.target)
    partial = {"r_partial": "r, partial", "p_partial_fdr": "p (FDR), partial"}
    partial = partial if "r_partial" in correlations else {}
    add_table(
        page,
        correlations.sort_values("p"),
        "Pearson's correlation. Trimming people by Cook's distance makes its p too small."
        + " The partial r is adjusted for the covariates." * bool(partial),
        feature="Feature",
        r="r",
        p="p",
        p_fdr="p (FDR)",
        r_trimmed="r, trimmed",
        p_trimmed="p, trimmed",
        **partial,
    )
    return about.end(page)
