"""The `progress` argument."""

import qsudoku as qs


def test_progress_true_shows_a_bar_wherever_it_is_taken(capsys):
    design = qs.design(2, runs=16, method="latin", seed=1)
    for work in (
        lambda **bar: design.to_parquet("d.parquet", **bar),
        lambda **bar: design.to_parquet("d/", **bar),
        lambda **bar: qs.verify(design, **bar),
        lambda **bar: qs.study(lambda x: x[:, 0], design, **bar),
        lambda **bar: qs.compare(lambda x: x[:, 0], design, **bar),
        lambda **bar: qs.optimize(design, "maxpro", effort=0.01, **bar),
        lambda **bar: qs.extend(design, 16, effort=0.01, **bar),
    ):
        work(progress=True)
        assert capsys.readouterr().err.endswith("#] 100%\n")
