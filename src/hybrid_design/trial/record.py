"""A trial as record.json and record.npz, with a checksum of both."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.common.arrays import pack, unpack
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.designs.ratios import as_ratio
from hybrid_design.subjects.columns import Columns
from hybrid_design.subjects.encoding import Encoded
from hybrid_design.subjects.ids import Ids
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.tables import Reading
from hybrid_design.subjects.units import Clusters, Units
from hybrid_design.trial import legacy
from hybrid_design.trial.data import Batch, Source, Specified, Stored, TrialData
from hybrid_design.trial.legacy import Facts

FORMAT_VERSION = 4
RECORD, ARRAYS = "record.json", "record.npz"
_COLUMNS = ("covariates", "categorical", "strata", "keep_case", "impute", "cluster")
_READING = ("sheet", "decimal", "header_row")


def write(trial: TrialData) -> tuple[dict[str, bytes], str]:
    """Return the two files' contents, and their checksum."""
    roster, encoded, arrays = trial.roster, trial.roster.covariates, io.BytesIO()
    stored: dict[str, Any] = {"reference": pack(trial.reference), "covariates": encoded.x}
    if encoded.strata is not None:
        stored["strata"] = encoded.strata
    if trial.virtual is not None:
        stored["virtual"] = pack(trial.virtual)
    np.savez(arrays, **stored)
    *earlier, last = map(_facts_of, trial.batches)
    facts: Facts = {"format_version": FORMAT_VERSION, "checksum": None} | last
    facts |= {
        "allocations": len(trial.reference) + 1,
        "smallest_p_value": trial.smallest_p_value,
        "overlap": trial.overlap,
        "earlier": earlier,
        "id_column": roster.ids.column,
        "is_numbered": roster.ids.is_numbered,
        "cluster_column": roster.units.column,
        "columns_used": encoded.used,
        "columns_not_used": encoded.unused,
        "covariate_names": encoded.names,
        "covariate_sources": encoded.sources,
        "level_spellings": encoded.spellings,
        "notes": trial.notes,
        "warnings": trial.warnings,
        "ids": trial.ids,
        "clusters": roster.units.labels if roster.units.column else None,
        "pairs": trial.pair_numbers,
        "groups": trial.pairs,
        "groups_across_strata": trial.across,
        "allocation": "".join(map(str, trial.allocation.tolist())),
    }
    facts["checksum"] = _digest(facts, arrays.getvalue())
    text = json.dumps(facts, indent=1, ensure_ascii=False, default=_plain) + "\n"
    return {RECORD: text.encode(), ARRAYS: arrays.getvalue()}, facts["checksum"]


def contents(trial: TrialData) -> tuple[dict[str, bytes], str]:
    """Like ``write``, except that a loaded trial keeps the files and checksum it came with."""
    return (trial.stored.files, trial.stored.checksum) if trial.stored else write(trial)


def read(folder: Path) -> TrialData:
    for name in (RECORD, ARRAYS):
        if not (folder / name).is_file():
            raise ValueError(f"{folder} has no {name}. Name the folder that `assign` wrote.")
    files = {name: (folder / name).read_bytes() for name in (RECORD, ARRAYS)}
    facts = _checked_facts(folder, files)
    stored = Stored(folder, files, facts["format_version"], facts["checksum"])
    facts = legacy.upgraded(facts, folder)
    batches = (*map(_batch_of, facts["earlier"]), _batch_of(facts | {"checksum": None}))
    with np.load(io.BytesIO(files[ARRAYS])) as arrays:
        reference = unpack(arrays["reference"], len(facts["ids"]))
        virtual = unpack(arrays["virtual"], len(facts["ids"])) if "virtual" in arrays else None
        encoded = Encoded(
            x=arrays["covariates"],
            names=facts["covariate_names"],
            sources=facts["covariate_sources"],
            used=facts["columns_used"],
            unused=facts["columns_not_used"],
            strata=arrays.get("strata"),
            spellings=facts["level_spellings"],
        )
    ids = Ids(facts["id_column"], facts["ids"], facts["is_numbered"])
    units = Units(ids.values)
    if facts["clusters"]:
        units = Clusters(facts["clusters"], facts["cluster_column"])
    groups, size = facts["groups"], batches[-1].plan.ratio.total
    return TrialData(
        allocation=np.array(list(facts["allocation"]), np.int8),
        reference=reference,
        pairs=None if groups is None else np.array(groups, np.int64).reshape(-1, size),
        design=facts["design"],
        smallest_p_value=facts["smallest_p_value"],
        notes=tuple(facts["notes"]),
        warnings=tuple(facts["warnings"]),
        overlap=facts["overlap"],
        roster=Roster(
            ids, encoded, units, batches[-1].columns, len(ids.values) - facts["subjects"]
        ),
        batches=batches,
        across=np.array(facts.get("groups_across_strata", []), np.int64).reshape(-1, size),
        virtual=virtual,
        stored=stored,
        read_from=tuple((folder / name).absolute() for name in files),
    )


def _checked_facts(folder: Path, files: dict[str, bytes]) -> Facts:
    try:
        facts: Facts = json.loads(files[RECORD])
        is_newer = facts["format_version"] > FORMAT_VERSION
        is_intact = is_newer or facts["checksum"] == _digest(facts, files[ARRAYS])
    except (ValueError, KeyError, TypeError):
        is_newer = is_intact = False
    if is_newer:
        raise ValueError(f"{folder / RECORD} is from a newer hybrid-design. Upgrade to read it.")
    if not is_intact:
        raise ValueError(
            f"The record in {folder} is damaged or was edited. Restore it from a copy."
        )
    return facts


def _digest(facts: Facts, arrays: bytes) -> str:
    """Hash both files' contents, leaving out the checksum itself."""
    text = json.dumps(facts | {"checksum": None}, sort_keys=True, default=_plain).encode()
    return hashlib.sha256(text + arrays).hexdigest()


def _plain(value: Any) -> Any:
    """Convert an array or a number that JSON does not know."""
    return value.tolist() if hasattr(value, "tolist") else float(value)


def _facts_of(batch: Batch) -> Facts:
    plan, columns, source = batch.plan, batch.columns, batch.source
    options = {
        "design": plan.design,
        "draws": plan.draws,
        "keep": plan.options.get("keep"),
        "of_design": dict(plan.options),
        "alpha": plan.alpha,
        "ratio": str(plan.ratio),
        "labels": plan.labels,
        "factors": plan.factors,
        "steps": plan.steps,
        "is_old": plan.is_old,
        "has_phantom": plan.has_phantom,
        "weights": [list(columns.weights.items())] if columns.weights else [],
        **{name: getattr(columns, name) for name in _COLUMNS},
        **{name: getattr(source.reading, name) for name in _READING},
    }
    return {
        "subjects": batch.subjects,
        "created": batch.created,
        "seed": batch.seed,
        "generator": batch.generator,
        "design": batch.design,
        "versions": batch.versions,
        "options": options,
        "input": {
            "name": source.name,
            "sha256": source.sha256,
            "rows": source.account,
            "id": source.reading.id,
        },
        "checksum": batch.checksum,
        "has_virtual_arms": batch.has_virtual_arms,
        "analysis": batch.analysis._asdict(),
    }


def _batch_of(facts: Facts) -> Batch:
    options, given = facts["options"], facts["input"]
    plan = Plan(
        design=options["design"],
        draws=options["draws"],
        alpha=options["alpha"],
        ratio=as_ratio(options["ratio"]),
        labels=options["labels"],
        options=options["of_design"],
        steps=options.get("steps"),
        is_old=options["is_old"],
        factors=options.get("factors", ()),
        has_phantom=options["has_phantom"],
    )
    weights = {name: weight for each in options["weights"] for name, weight in each}
    reading = Reading(given["id"], *(options[name] for name in _READING))
    return Batch(
        subjects=facts["subjects"],
        created=facts["created"],
        seed=facts["seed"],
        generator=facts["generator"],
        design=facts["design"],
        plan=plan,
        columns=Columns(**{name: options[name] for name in _COLUMNS}, weights=weights),
        source=Source(given["name"], given["sha256"], given["rows"], reading),
        versions=facts["versions"],
        checksum=facts["checksum"],
        has_virtual_arms=facts.get("has_virtual_arms", False),
        analysis=Specified(**facts["analysis"]),
    )
