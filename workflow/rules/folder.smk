rule prepare_folder:
    """Removes outdated files. Without this job, a run that only drops a cell would not start."""
    input:
        local(str(RUN.rerun_path)),
    output:
        done=temp(touch("<results>/.state/prepared.done")),
    log:
        "<results>/logs/prepare_folder.log",
    priority: 2
    localrule: True
    threads: 10_000  # which is all of them, so that it runs alone
    run:
        RUN.prepare_as_a_job(Path(log[0]))
