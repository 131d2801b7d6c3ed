import numpy as np

import invert


def test_actors_and_threads_fit_the_same_factors(ray_session, tmp_path):
    scores, totals = np.random.default_rng(0).random(12 * 13 * 14) + 4, {}
    settings = {"method": "kronecker", "factor_nodes": 14, "weighted": True}
    invert.solve(scores, engine="local", workers=1, **settings).write_factors(tmp_path / "threads.json")
    on_ray = invert.solve(
        scores, engine="ray", progress=lambda stage, _, total: totals.update({stage: total}), **settings
    )
    on_ray.write_factors(tmp_path / "actors.json")
    assert (tmp_path / "actors.json").read_bytes() == (tmp_path / "threads.json").read_bytes()
    assert totals["solving factors"] >= 3
