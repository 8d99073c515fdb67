rule set_aside_outdated:
    """Gives a run a job where a dropped cell is the only change, so that it clears the folder."""
    input:
        local(str(RUN.signal_file)),
    output:
        done=temp(touch("<results>/.state/set-aside.done")),
    log:
        "<results>/logs/set_aside_outdated.log",
    priority: 2
    localrule: True
    threads: 10_000  # which is all of them, so that it runs alone
    run:
        RUN.set_aside_outdated(Path(log[0]))
