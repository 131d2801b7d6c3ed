from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import invert
from invert.reverse import voronoi

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
KMEANS = EXAMPLES / "kmeans.sql"
CENTROIDS = {"id": ["007", "7", "b"], "x": [0.0, 4, -3], "y": [1.0, 2, 9]}
SPELLINGS = {
    "correlated subquery": """iterate
        let Owner = select s.x, s.y,
            (select m.id from Means m order by (s.x-m.x)*(s.x-m.x) + (s.y-m.y)*(s.y-m.y) limit 1) as who from Sample s;
        set Means = select who, avg(x), avg(y) from Owner group by who;
        until abs(new.x - old.x) < 1e-9 and abs(new.y - old.y) < 1e-9 on Means""",
    "arg_min, other column names": """iterate
        set Owner = select s.n, s.lon, s.lat, arg_min(m.id, pow(s.lon - m.x, 2) + pow(s.lat - m.y, 2)) as who
            from Sample s, Means m group by s.n, s.lon, s.lat;
        set Means = select who as id, sum(lon) / count(*) as x, avg(lat) as y from Owner group by 1;
        until max(abs(new.x - old.x) + abs(new.y - old.y)) < 1e-9 on Means""",
    "window in a common table expression": """iterate
        set Means = with ranked as (
            select s.x, s.y, m.id, row_number() over (partition by s.n order by sqrt((s.x-m.x)^2 + (s.y-m.y)^2))
            as place from Sample s cross join Means m)
        select id, avg(x) as x, avg(y) as y from ranked where place = 1 group by id
        until |new.x - old.x| < epsilon on Means""",
    "qualify": """ITERATE
        SET Owner = SELECT s.n, s.x, s.y, m.id FROM Sample s, Means m
            QUALIFY row_number() OVER (PARTITION BY s.n ORDER BY distance((s.x, s.y), (m.x, m.y))) = 1
        SET Means(id, x, y) = SELECT id, avg(x), avg(y) FROM Owner GROUP BY ALL
        UNTIL abs(new.x - old.x) <= 0.001 ON Means;""",
    "closest, rewriting its input": """Means(id, spot) Sample(n, owner, spot)
        initialize set Means = select n, spot from Sample order by random() limit 3;
        iterate
        let Sample = select n, closest(s, Means) as m, spot from Sample as s;
        set Means = select m.id, avg(spot) from Sample group by m;
        until |new.spot - old.spot| < \u03b5 on Means""",
    "a squared vector, quoted names": """iterate
        set "the; means" = select (select m."key" from "the; means" m order by (s."a b" - m."a b")^2 limit 1) as "key",
            avg(s."a b") as "a b" from Sample s group by 1; -- until later
        until new."a b" - old."a b" < 1e-9 on "the; means" """,
}


def lloyd_move(points, centroids):
    cells = cdist(points, centroids, "sqeuclidean").argmin(axis=1)
    return max(np.linalg.norm(points[cells == cell].mean(axis=0) - centre) for cell, centre in enumerate(centroids))


def last_columns(made, count):
    (table,) = made.tables.values()
    return np.column_stack([column.to_numpy() for column in table.columns[-count:]])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_kmeans_is_reversed(spelling):
    made = invert.reverse_query(SPELLINGS[spelling], CENTROIDS, rows=101)
    assert (made.family, made.passed, len(made.tables["Sample"])) == ("k-means", True, 101)
    assert lloyd_move(last_columns(made, 2), np.array([CENTROIDS["x"], CENTROIDS["y"]]).T) < 1e-12


@pytest.mark.parametrize(("dimensions", "gap"), [(1, 1), (2, 1e-9), (20, 1e-6), (20, 1e-13), (100, 1)])
def test_close_centroids_stay_put(dimensions, gap):
    centroids = np.random.default_rng(1).uniform(-10, 10, (6, dimensions))
    centroids[1] = centroids[0] + gap
    made = invert.reverse_query(KMEANS, centroids, rows=5000)
    assert made.passed and made.max_change < 1e-11
    assert lloyd_move(last_columns(made, dimensions), centroids) < 1e-11


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 80), st.integers(1, 5), st.integers(0, 300), st.integers(0, 99))
def test_points_lie_in_their_own_cell_and_average_to_it(count, dimensions, spare, seed):
    centroids = np.random.default_rng(seed).standard_normal((count, dimensions)) ** 3
    cells = voronoi.find_cells(centroids)
    sizes = voronoi.cell_sizes(cells, count + spare, 1e-9)
    points = np.concatenate(
        [voronoi.make_points(batch, cells, seed)[1] for batch in voronoi.batches(sizes, dimensions)]
    )
    assert np.array_equal(cdist(points, centroids).argmin(axis=1), np.repeat(np.arange(count), sizes))
    assert lloyd_move(points, centroids) < 1e-12 and len(np.unique(points, axis=0)) == count + spare


def test_tight_cells_get_no_more_points_than_a_plain_sum_can_average():
    sizes = voronoi.cell_sizes(voronoi.find_cells(np.array([[900.1], [900.1 + 1e-9], [0]])), 10**6, 1e-9)
    assert sizes.sum() == 10**6 and 0 < sizes[0] < 5000
    assert abs(np.cumsum(np.full(sizes[0], 900.1))[-1] / sizes[0] - 900.1) < 1e-9


def test_every_engine_gives_the_same_points(ray_session):
    ways = [{"engine": "local", "workers": 1}, {"engine": "local", "workers": 3}, {"engine": "ray"}, {"seed": 1}]
    first, *same, other = (invert.reverse_query(KMEANS, CENTROIDS, rows=150_000, **way).tables for way in ways)
    assert same == [first, first] and other != first


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\na,0,1.5\nb,4,2\n",
        "\ufeffMy clusters\r\n\r\nCluster;x;y\r\na;0;1,5\r\nb;4;2\r\n",
        ",x,y\n0,0,1.5\n1,4,2\n",
        ",x,y,id\n0,0,1.5,a\n1,4,2,b\n",
        "x\ty\n0\t1.5\n4\t2\n",
        "a 0 1.5\nb 4 2\n",
        "id,x,y,remark\na,0,1.5,fine\nb,4,2,\nTotal,4,3.5,\n",
    ],
)
def test_centroid_files_as_people_save_them(tmp_path, text):
    (tmp_path / "c.csv").write_text(text, newline="")
    made = invert.reverse_query(KMEANS, tmp_path / "c.csv")
    assert made.tables["Point"].shape == (200, 3)
    assert lloyd_move(last_columns(made, 2), np.array([[0, 1.5], [4, 2]])) < 1e-12


def test_column_names_never_become_sql():
    name = 'x"); DROP TABLE Point; --'
    made = invert.reverse_query(KMEANS, pa.table({"id": [1, 2], name: [0, 1], "select": [2, 3]}))
    assert made.passed and made.tables["Point"].column_names == ["id", name, "select"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\na,0,1\nb,-0.0,1\n", "line 3: the centroid at"),
        ("id,x,y\na,0,1\na,2,1\n", "line 3: the id 'a' comes again"),
        ("id,x,y\na,0,1\nb,nan,1\n", "line 3: 'nan' in column 'x'"),
        ("id,x,y\na,0,1\n,3,1\n", "line 3: the id is missing"),
        ("id,x,y\na,0,1\nb,1e200,1\n", "line 3: a coordinate is beyond"),
        ("id,x,y\n", "holds no centroids"),
        ("id,x,z\na,0,1\n", "does not have the query's coordinates, x, y"),
    ],
)
def test_unusable_centroids_are_refused(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(invert.InputError, match=message):
        invert.reverse_query(SPELLINGS["correlated subquery"], tmp_path / "c.csv")


def test_each_centroid_needs_a_point():
    with pytest.raises(invert.InputError, match="each of the 3 centroids"):
        invert.reverse_query(KMEANS, CENTROIDS, rows=2)
