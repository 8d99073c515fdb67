from hybrid_design.study.steps import (
    allocations,
    gain,
    pairs,
    randomness,
    realizations,
    settings as settings_record,
    squared_errors,
    timings,
    trials,
)
from hybrid_design.provenance.versions import versions


rule draw_realizations:
    """Covariates and noise for a block of realizations."""
    input:
        rerun=if_outdated(),
    output:
        realizations=update(f"<results>/checkpoints/realizations/{CELL}/{{block}}.parquet"),
    log:
        "<results>/logs/draw_realizations/{study}.{covariates}.{n}.{block}.log",
    priority: paper_first
    localrule: BUNDLED
    resources:
        **requests(realizations.cost),
    params:
        seed=setting("seed"),
        covariates=covariates_of,
        code=source_of(realizations.draw),
    run:
        call(realizations.draw, wildcards, input, output, params, threads, log)


rule match_pairs:
    """The optimal matching, solved once for M, MR and MG."""
    input:
        realizations=rules.draw_realizations.output.realizations,
        rerun=if_outdated(),
    output:
        pairs=update(f"<results>/checkpoints/pairs/{CELL}/{{block}}.parquet"),
    log:
        "<results>/logs/match_pairs/{study}.{covariates}.{n}.{block}.log",
    priority: paper_first
    localrule: BUNDLED
    resources:
        **requests(pairs.cost),
    params:
        roles=roles_of,
        distance=of_study("distance"),
        code=source_of(pairs.match),
    run:
        call(pairs.match, wildcards, input, output, params, threads, log)


rule draw_allocations:
    """One design's draws for every realization of the block."""
    input:
        realizations=rules.draw_realizations.output.realizations,
        pairs=branch(needs_pairs, rules.match_pairs.output.pairs),
        rerun=if_outdated(),
    output:
        allocations=update(
            f"<results>/checkpoints/allocations/{CELL}/design={{design}}/{{block}}.parquet"
        ),
    log:
        "<results>/logs/draw_allocations/{study}.{covariates}.{n}.{design}.{block}.log",
    priority: paper_first
    localrule: BUNDLED
    resources:
        **requests(allocations.cost, design_probe),
    params:
        seed=setting("seed"),
        roles=roles_of,
        design=design_of,
        probe=design_probe,
        draws=setting("draws"),
        code=source_of(allocations.draw),
    run:
        call(allocations.draw, wildcards, input, output, params, threads, log)


rule compute_squared_errors:
    """The estimate under every allocation and model, and a summary a realization."""
    input:
        realizations=rules.draw_realizations.output.realizations,
        allocations=rules.draw_allocations.output.allocations,
        rerun=if_outdated(),
    output:
        squared_errors=update(
            f"<results>/checkpoints/{{estimator}}squared_errors/{CELL}/design={{design}}/{{block}}.parquet"
        ),
        summaries=update(
            f"<results>/checkpoints/{{estimator}}summaries/{CELL}/design={{design}}/{{block}}.parquet"
        ),
    log:
        "<results>/logs/compute_squared_errors/{estimator}{study}.{covariates}.{n}.{design}.{block}.log",
    priority: paper_first
    localrule: BUNDLED
    resources:
        **requests(squared_errors.cost, estimator_probe),
    params:
        estimator=estimator_of,
        probe=estimator_probe,
        matching=matching_of,
        models=of_study("models"),
        roles=roles_of,
        draws=setting("draws"),
        code=source_of(squared_errors.compute),
    run:
        call(squared_errors.compute, wildcards, input, output, params, threads, log)


rule measure_gain:
    """The MSE with and without adjustment, averaged exactly over the noise."""
    input:
        realizations=rules.draw_realizations.output.realizations,
        allocations=rules.draw_allocations.output.allocations,
        rerun=if_outdated(),
    output:
        exact_errors=update(
            f"<results>/checkpoints/exact_errors/{CELL}/design={{design}}/{{block}}.parquet"
        ),
    log:
        "<results>/logs/measure_gain/{study}.{covariates}.{n}.{design}.{block}.log",
    priority: paper_first
    localrule: BUNDLED
    resources:
        **requests(gain.cost),
    params:
        models=of_study("models"),
        roles=roles_of,
        draws=setting("draws"),
        seed=setting("seed"),
        pilot=lambda wildcards: study_of(wildcards).pilot(wildcards.covariates),
        code=source_of(gain.measure),
    run:
        call(gain.measure, wildcards, input, output, params, threads, log)


rule measure_randomness:
    """The entropy, standard-error and accidental-bias metrics."""
    input:
        allocations=rules.draw_allocations.output.allocations,
        rerun=if_outdated(),
    output:
        randomness=update(
            f"<results>/checkpoints/randomness/{CELL}/design={{design}}/{{block}}.parquet"
        ),
    log:
        "<results>/logs/measure_randomness/{study}.{covariates}.{n}.{design}.{block}.log",
    localrule: BUNDLED
    resources:
        **requests(randomness.cost),
    params:
        draws=setting("draws"),
        code=source_of(randomness.measure),
    run:
        call(randomness.measure, wildcards, input, output, params, threads, log)


rule simulate_trials:
    """Size, power, coverage and interval length, with some of the draws as trials."""
    input:
        realizations=rules.draw_realizations.output.realizations,
        allocations=rules.draw_allocations.output.allocations,
        rerun=if_outdated(),
    output:
        trials=update(
            f"<results>/checkpoints/{{estimator}}trials/{CELL}/design={{design}}/{{block}}.parquet"
        ),
    log:
        "<results>/logs/simulate_trials/{estimator}{study}.{covariates}.{n}.{design}.{block}.log",
    localrule: BUNDLED
    resources:
        **requests(trials.cost, estimator_probe),
    params:
        seed=setting("seed"),
        models=of_study("models"),
        roles=roles_of,
        draws=setting("draws"),
        alpha=setting("alpha"),
        estimator=estimator_of,
        probe=estimator_probe,
        matching=matching_of,
        to_redraw=lambda w: design_of(w) if design_of(w).has_more_arms else None,
        code=source_of(trials.simulate),
    run:
        call(trials.simulate, wildcards, input, output, params, threads, log)


rule time_designs:
    """Each design's CPU time. It is kept apart from the tables, which a seed fixes."""
    input:
        rerun=if_outdated(),
    output:
        timings=update("<results>/timings/{study}.csv"),
    log:
        "<results>/logs/time_designs/{study}.log",
    resources:
        **requests(timings.cost),
    params:
        seed=setting("seed"),
        grid=grid_of,
        covariates=of_study("covariates"),
        roles=of_study("roles"),
        designs=of_study("designs"),
        probes=lambda wildcards: RUN.probes.of_designs(wildcards.study),
        draws=setting("draws"),
        code=source_of(timings.measure),
    run:
        call(timings.measure, wildcards, input, output, params, threads, log)


rule record_settings:
    """Every setting, and the digests of the user's files, for `hybrid-design compare`."""
    input:
        rerun=if_outdated(),
    output:
        record=update("<results>/settings.json"),
    log:
        "<results>/logs/record_settings.log",
    localrule: True
    params:
        record=lambda wildcards: settings_record.record_of(MAIN, RUN.probes.files(), versions()),
        code=source_of(settings_record.write),
    run:
        call(settings_record.write, wildcards, input, output, params, threads, log)


WITH_PAIRS = [name for name, s in STUDIES.items() if any(map(s.shares_pairs, s.designs))]


rule checkpoints:
    """The whole simulation, without tables or figures."""
    input:
        folder_cleared,
        [files_of(rules.draw_realizations.output, s) for s in STUDIES],
        [files_of(rules.match_pairs.output, s) for s in WITH_PAIRS],
        [files_of(rules.draw_allocations.output, s) for s in STUDIES],
        [with_every_estimator(rules.compute_squared_errors.output, s) for s in STUDIES],
        [files_of(rules.measure_randomness.output, s) for s in asking_for("randomness", "tradeoff")],
        [files_of(rules.measure_gain.output, s) for s in asking_for("gain")],
        [
            with_every_test(rules.simulate_trials.output, s)
            or files_of(rules.simulate_trials.output, s)
            for s in asking_for("power", "tradeoff")
        ],
