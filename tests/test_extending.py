"""Edits to our code are noticed, and the manual's examples of extending it work."""

import json
import re

import numpy as np
import pytest
from running import ROOT, Project, Started, computed, simulate, tables, write_study

import hybrid_design as hd
from hybrid_design import sources
from hybrid_design.designs.catalogue import DESIGNS


def rules(jobs):
    return {job[0] for job in jobs}


def test_the_manuals_design_and_step_work(tmp_path):
    project, folder = Project(tmp_path / "project"), tmp_path / "study"
    simulate(folder, designs=["BCRD"])
    page = (ROOT / "docs/development.md").read_text()
    examples = dict(re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL))
    rule = examples.pop("workflow/rules/simulate.smk")
    for name, code in examples.items():
        (project.root / name).write_text(code)
    target = re.search(r"Add `(.*?)` to the input", page)[1]
    file = project.root / "workflow/rules/simulate.smk"
    text = file.read_text().replace("rule checkpoints:", f"{rule}\n\nrule checkpoints:")
    file.write_text(f"{text}        {target}\n")

    write_study(folder, designs=["BCRD"])
    assert rules(computed(folder, lambda: project.run(folder, "checkpoints"))) == {"find_worst"}
    define = {"designs": {"last": {"design": "SP", "along": "last"}}}
    write_study(folder, designs=["BCRD", "last"], define=define)
    project.run(folder, "checkpoints")
    drawn = hd.load("allocations", folder)
    largest = drawn.groupby(["design", "realization"]).imbalance.max()
    assert list(hd.load("worst", folder).imbalance) == list(largest)
    x = np.stack(hd.load("realizations", folder).query("realization == 0").x)
    w = np.stack(drawn.query("design == 'last' and realization == 0").w)
    assert (w[:, np.argsort(x[:, 1])].reshape(-1, 2).sum(axis=1) == 1).all()


def test_an_edit_to_a_module_or_a_rule_changes_the_results(tmp_path):
    project, folder = Project(tmp_path / "project"), tmp_path / "study"
    simulate(folder, designs=["BCRD"])

    def after_editing(name, old, new):
        text = (project.root / name).read_text()
        assert old in text
        (project.root / name).write_text(text.replace(old, new))
        before = tables(folder)
        jobs = computed(folder, lambda: project.run(folder, "tables"))
        assert tables(folder) != before
        return rules(jobs)

    after_errors = {
        "compute_squared_errors",
        "tabulate_results",
        "tabulate_efficiency",
        "write_fragment",
    }
    edit = ("src/hybrid_design/analysis/estimators.py", "total / scale", "2 * total / scale")
    assert after_editing(*edit) == after_errors
    edit = ("workflow/rules/simulate.smk", 'estimator="difference"', 'estimator="adjusted"')
    assert after_editing(*edit) == after_errors


@pytest.mark.parametrize(
    ("module", "designs"),
    [
        ("designs/kernels/swaps.py", set(DESIGNS) - {"BCRD", "M", "SB", "MIN", "GSW"}),
        ("designs/built_in/rerandomize.py", {"R", "RM"}),
        ("designs/subjects.py", set(DESIGNS)),
        ("analysis/ols.py", set()),
    ],
)
def test_a_design_depends_on_what_it_imports(module, designs):
    def files(design):
        file = sources.PACKAGE.parent / (design.draw.__module__.replace(".", "/") + ".py")
        return sources.files_behind(file, sources.PACKAGE.parent)

    assert {name for name in DESIGNS if sources.PACKAGE / module in files(DESIGNS[name])} == designs


# Runs each step in view, and notes our files that it enters but that its stamp lacks.
TRACING = """
import json
from hybrid_design import sources
from hybrid_design.running.pool import Pool

def behind(function):
    return sources.files_behind(Path(sys.modules[function.__module__].__file__), Path())

def traced(pool, step, job):
    used = set()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_flags & 1:  # a function, not an import
            used.add(frame.f_code.co_filename)

    sys.setprofile(note)
    try:
        step(job)
    finally:
        sys.setprofile(None)
    known = behind(step)
    for each in [getattr(job.params, "design", None), *getattr(job.params, "designs", {}).values()]:
        known |= behind(each.design.draw) if each else set()
    missed = {name for name in used if name.startswith(str(sources.PACKAGE))} - set(map(str, known))
    with open("traced", "a") as file:
        print(json.dumps([step.__module__, sorted(missed)]), file=file)

Pool.run = traced
"""


def test_every_file_that_a_step_uses_is_in_its_stamp(tmp_path):
    write_study(
        tmp_path,
        companions=["intro"],
        analyses=["densities", "rates", "randomness", "power", "tradeoff"],
        designs=[*DESIGNS, "swept"],
        define={"designs": {"swept": {"design": "R", "keep": [0.5, 0.2]}}},
        sample_sizes=[32],
        draws=500,
        realizations=2,
    )
    (tmp_path / "Snakefile").write_text(f"{TRACING}\ninclude: {str(ROOT / 'Snakefile')!r}\n")
    options = ["--configfile", "study.yaml", "--cores", "1", "--force-use-threads"]
    Started(tmp_path, "snakemake", "all", *options).finish()
    traced = list(map(json.loads, (tmp_path / "traced").read_text().splitlines()))
    steps = sources.PACKAGE.glob("*/steps/[a-z]*.py")
    assert {module.rpartition(".")[2] for module, _ in traced} == {path.stem for path in steps}
    assert [(module, missed) for module, missed in traced if missed] == []
    for step, data in [
        ("report/steps/page", "report.css"),
        ("paper/steps/compare_numbers", "ols.csv"),
    ]:
        behind = sources.files_behind(sources.PACKAGE / f"{step}.py", ROOT)
        assert data in {path.name for path in behind}
