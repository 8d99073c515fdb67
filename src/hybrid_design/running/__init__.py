"""What Snakemake lacks: a store of results, a lock on the output folder, and worker processes.

Every job has a *key*, a hash of all that its result depends on (``keys``). The job computes its
result into the ``store`` unless the key is there, and then puts the files at their paths in the
output ``folder``. Before the first job, a ``run`` works out the ``plan`` of all keys, and removes
the files that were made under other ones. Nothing here refers to a particular rule.
"""
