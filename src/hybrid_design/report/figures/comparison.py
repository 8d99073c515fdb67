"""The published MSEs against ours, a pane a table."""

from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.study.job import Job

_MARKS = {
    "reproduced": ("#0072B2", "o"),
    "differs": ("#B3261E", "x"),
    "inconclusive": ("#888", "s"),
}


def plot(job: Job) -> None:
    frame = read_csv(job.input.comparison)
    frame = frame[frame.kind.isin(["MSE", "cell mean"])]
    tables, handles = frame.groupby("table"), {}
    size = (max(5, 0.5 + 2 * len(tables)), 3.1)
    with style.figure(job.output.figure, size, layout="compressed") as figure:
        panes = figure.subplots(1, len(tables), squeeze=False)[0]
        for axes, (table, rows) in zip(panes, tables, strict=True):
            values = rows[["published", "ours"]].to_numpy()
            ends = (values.min() / 2, values.max() * 2)
            axes.plot(ends, ends, color="#999999", linewidth=0.8, zorder=0)
            for verdict, part in rows.groupby("verdict"):
                colour, marker = _MARKS[verdict]
                handles[verdict] = axes.scatter(
                    part.published, part.ours, 14, colour, marker=marker
                )
            axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect=1, xlabel="Published")
            axes.set_title(f"Table {table}, n = {rows.n.iloc[0]}", loc="left", fontsize=9.5)
            for axis in (axes.xaxis, axes.yaxis):
                style.label_log_axis(axis)
        panes[0].set_ylabel("Reproduced")
        title = "The MSE of each design and model: published against reproduced"
        style.Key(title, list(handles), size[0]).draw(figure, list(handles.values()))
