"""Edits to our code are noticed, and the manual's examples of extending it work."""

import ast
import json
import re
import tokenize
from contextlib import contextmanager
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, Project, Started, computed, run, simulate, tables, write_study

import hybrid_design as hd
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.provenance import sources


def rules(jobs):
    return {job[0] for job in jobs}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("project"))


@contextmanager
def edited(project, changes):
    """``changes`` turns each file's text into a new one, for the time of the block."""
    paths = {project.root / name: change for name, change in changes.items()}
    before = {path: path.read_text() if path.exists() else None for path in paths}
    for path, change in paths.items():
        path.write_text(new := change(before[path] or ""))
        assert new != before[path]
    try:
        yield
    finally:
        for path, text in before.items():
            path.unlink() if text is None else path.write_text(text)


def examples_in(page):
    """The manual's edits: whole modules, and rules above the target of their file."""
    changes = {}
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL):
        target = "rule checkpoints:" if "simulate" in name else "rule tables:"
        changes[name] = lambda text, new=f"{code}\n\n", old=target: (
            text.replace(old, new + old) if text else new
        )
    return changes


def test_the_manuals_design_step_and_table_reach_the_page(project, tmp_path):
    manual = ROOT / "docs/extending.md"
    simulate(tmp_path, designs=["BCRD"])
    with edited(project, examples_in(manual.read_text())):
        define = {"designs": {"last": {"design": "SP", "along": "last"}}}
        write_study(tmp_path, designs=["BCRD", "last"], define=define)
        jobs = computed(tmp_path, lambda: project.run(tmp_path))
    assert {job[0] for job in jobs if "BCRD" in job} == {"find_worst"}
    drawn = hd.load("allocations", tmp_path)
    largest = drawn.groupby(["design", "realization"]).imbalance.max()
    assert list(hd.load("worst", tmp_path).imbalance) == list(largest)
    x = np.stack(hd.load("realizations", tmp_path).query("realization == 0").x)
    w = np.stack(drawn.query("design == 'last' and realization == 0").w)
    assert (w[:, np.argsort(x[:, 1])].reshape(-1, 2).sum(axis=1) == 1).all()
    means = largest.groupby("design").mean()
    assert list(hd.load("worst_imbalance", tmp_path).imbalance) == pytest.approx(list(means))
    page = (tmp_path / "results/report.html").read_text()
    assert '<a href="#the-worst-draws">' in page
    assert f"<td>{means['last']:.3f}</td>" in page.split("The worst draws</h2>")[1]
    assert (
        f"{means['last']:.3f}"
        in tables(tmp_path)["results/tables/main/latex/worst_imbalance_n12.tex"]
    )


def test_a_rule_that_could_not_be_rerun_is_refused(project, done):
    def forgetful(text):
        return text.replace(
            "        rerun=if_outdated(),\n    output:\n        pairs", "    output:\n        pairs"
        )

    with (
        edited(project, {"workflow/rules/simulate.smk": forgetful}),
        pytest.raises(AssertionError, match="match_pairs uses call, so give it"),
    ):
        project.run(done, "tables")


def test_an_edit_to_comments_and_docstrings_computes_nothing(project, done):
    def annotated(text):
        text = text.replace('"""\n', ' More words."""\n# A comment.\n\n', 1)
        return text.replace("import numpy as np\n", "import numpy as np  # as usual\n") + "# End\n"

    files = project.package.glob("[ads]*/**/*.py")
    changes = {
        file.relative_to(project.root): annotated for file in files if "speed" not in file.parts
    }
    with edited(project, changes):
        assert "Nothing to be done" in project.run(done, "tables")


def test_leaving_out_comments_takes_the_tokens_that_pythons_parser_ignores():
    for file in sources.PACKAGE.glob("**/*.py"):
        source = file.read_text()
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        nodes = (node for node in ast.walk(ast.parse(source)) if isinstance(node, documented))
        docstrings = {node.body[0].lineno for node in nodes if ast.get_docstring(node)}
        left = tokens(sources.without_comments(source))
        assert [each.string for each in left] == [
            each.string
            for each in tokens(source)
            if each.type != tokenize.COMMENT and each.start[0] not in docstrings
        ], file


def tokens(source):
    return [
        each for each in tokenize.generate_tokens(StringIO(source).readline) if each.string.strip()
    ]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("src/hybrid_design/analysis/linear.py", "total / scale", "2 * total / scale"),
        ("workflow/rules/simulate.smk", "=estimator_of", '=ESTIMATORS["adjusted"]'),
    ],
)
def test_an_edit_to_a_module_or_a_rule_changes_the_results(project, done, name, old, new):
    before = tables(done)
    with edited(project, {name: lambda text: text.replace(old, new)}):
        jobs = computed(done, lambda: project.run(done, "tables"))
    assert tables(done) != before
    tabulating = {f"tabulate_{each}" for each in ("results", "efficiency", "equation_3")}
    assert rules(jobs) >= {"compute_squared_errors", *tabulating, "write_fragments"}
    assert not rules(jobs) & {"draw_realizations", "match_pairs", "draw_allocations"}


def test_how_a_design_is_shown_draws_nothing_again(project, done):
    figure = "figures/main/mse_by_n_uniform.png"
    run(done, "tables", figure)

    def restyled(text):
        for old, new in [("#D55E00", "#000000"), ("optimal pair", "exact"), ("MG: match", "Match")]:
            assert old in text
            text = text.replace(old, new)
        return text

    with edited(project, {"src/hybrid_design/designs/built_in/match_then_greedy.py": restyled}):
        jobs = computed(done, lambda: project.run(done, "checkpoints", figure))
    assert rules(jobs) == {"plot_mse"}


@pytest.mark.parametrize(
    ("module", "designs"),
    [
        ("designs/balancing/swaps.py", {"G", "MG", "GM", "K", "MK", "default"}),
        ("designs/built_in/rerandomize.py", {"R", "RM", "default"}),
        ("designs/subjects.py", set(DESIGNS)),
        ("analysis/ols.py", set()),
    ],
)
def test_a_design_depends_on_what_it_imports(module, designs):
    def files(design):
        file = sources.PACKAGE.parent / (design.draw.__module__.replace(".", "/") + ".py")
        return sources.files_behind(file, sources.PACKAGE.parent)

    assert {name for name in DESIGNS if sources.PACKAGE / module in files(DESIGNS[name])} == designs


# Runs each step in view, and notes our files that it enters but that its key lacks.
TRACING = """
import json
from hybrid_design.provenance import sources
from hybrid_design.running.pool import Pool
from matplotlib.figure import Figure

Figure.savefig = lambda figure, path, **_: path.touch()  # which is slow, and is not our code

def behind(function):
    return sources.files_behind(Path(sys.modules[function.__module__].__file__), Path())

def traced(pool, step, job):
    used = set()

    def note(frame, event, _):
        if frame.f_code.co_flags & 1:  # a function, not an import
            used.add(frame.f_code.co_filename)

    sys.settrace(note)
    try:
        step(job)
    finally:
        sys.settrace(None)
    known = behind(step)
    for each in [getattr(job.params, "design", None), *getattr(job.params, "designs", {}).values()]:
        known |= behind(each.design.draw) if each else set()
    missed = {name for name in used if name.startswith(str(sources.PACKAGE))} - set(map(str, known))
    with open("traced", "a") as file:
        print(json.dumps([step.__module__, sorted(missed)]), file=file)
    return {}

Pool.run = traced
"""


def test_every_file_that_a_step_uses_is_in_its_key(tmp_path):
    write_study(
        tmp_path,
        analyses=["densities", "rates", "randomness", "power", "tradeoff"],
        designs=["BCRD", "R", "MG", "swept"],
        define={"designs": {"swept": {"design": "R", "keep": [0.5, 0.2]}}},
        sample_sizes=[8, 12, 32],
        models=["L"],
        block_size=2,
        realizations=2,
    )
    (tmp_path / "Snakefile").write_text(f"{TRACING}\ninclude: {str(ROOT / 'Snakefile')!r}\n")
    options = ["--configfile", "study.yaml", "--cores", "1", "--force-use-threads"]
    Started(tmp_path, "snakemake", "all", *options).finish()
    write_study(tmp_path, designs=list(DESIGNS), realizations=1)
    Started(tmp_path, "snakemake", "checkpoints", *options).finish()
    traced = list(map(json.loads, (tmp_path / "traced").read_text().splitlines()))
    called = re.findall(
        r"call\((\w+\.\w+),", "".join(map(Path.read_text, ROOT.glob("workflow/rules/*")))
    )
    steps = {name.partition(".")[0] for name in called}
    assert len({module for module, _ in traced}) == len(steps)
    assert [(module, missed) for module, missed in traced if missed] == []
    for step, data in [
        ("report/page", "report.css"),
        ("paper/comparison", "ols.csv"),
    ]:
        behind = sources.files_behind(sources.PACKAGE / f"{step}.py", ROOT)
        assert data in {path.name for path in behind}
