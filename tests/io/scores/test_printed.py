"""Scores as programs print them: rankings, logs and titles with numbers."""

import random

import pytest

from invert.model.errors import InputError

VALUES = [0.4, 0.25, 0.15, 0.11, 0.09]
NUMBERS = ["17", "2", "305", "40", "0"]
NAMES = ["La Paz", "Lima", "Rio de Janeiro", "Cordoba, Argentina", "Route 66"]


def printed(form, ids, values=VALUES):
    rows = enumerate(zip(ids, values, strict=True), 1)
    return "".join(form.format(place=place, id=id, score=score) + "\n" for place, (id, score) in rows)


def rows(scores):
    return scores.ids.to_pylist(), scores.values.tolist()


@pytest.mark.parametrize(
    "form",
    [
        "{place} {id} {score}",
        "{place}. {id}: {score}",
        "{place}) {id} - {score}",
        "{place} - {id} - {score}",
        "{place}: {id} ({score})",
        "#{place}: {id} ({score})",
        "#{place} {id} {score}",
        "# {place}. {id}: {score}",
        "#{place} {id} (score: {score})",
        "{place}. {id}\t{score}",
        "{place:3}  {id:24}  {score}",
        "{place} {score} {id}",
        "{id} {score}",
        "{score} {id}",
        "City: {id}, Score: {score}",
        "The PageRank of {id} is {score}",
        "{place}. {id} (score: {score})",
    ],
)
def test_names_come_whole_and_without_their_place(read, form):
    assert rows(read(printed(form, NAMES))) == (NAMES, VALUES)


@pytest.mark.parametrize("form", ["#{place}: {id} ({score})", "{place}. {id} ({score})", "- {id}: {score}"])
def test_names_of_one_word(read, form):
    assert rows(read(printed(form, "abcde"))) == (list("abcde"), VALUES)


def test_signs_that_are_no_places(read):
    assert rows(read(printed("#{place} {score}", NAMES)))[0] == ["#1", "#2", "#3", "#4", "#5"]
    assert rows(read(printed("#{place} {id} {score}", "abcde"), id_column=1))[0][0] == "#1"
    remarks = printed("# {place}. {id} is {score}", ["x", "y", "z"], [0.85, 0.1, 2])
    assert rows(read(f"{remarks}a,0.75\nb,0.25\n")) == (["a", "b"], [0.75, 0.25])


@pytest.mark.parametrize("line", ["#7: Ada (0.09)", "# 7 Ada 0.09", "#tag,x,3", "%x at 0.2 now"])
@pytest.mark.parametrize("form", ["{id},{score}", "Node: {id}, Score: {score}"])
def test_a_comment_that_may_hold_a_score_is_told(read, form, line):
    scores = read(f"{printed(form, NUMBERS)}{line}\n")
    assert rows(scores) == (NUMBERS, VALUES)
    assert f"line 6 ({line!r}) was skipped as a comment" in " ".join(scores.notes)


@pytest.mark.parametrize("ids", [["a", "#b", "c", "%C3", "//e.example"], [f"Up {letter} (film)" for letter in "bcdef"]])
def test_signs_that_belong_to_a_logs_ids(read, ids):
    assert rows(read(printed("{id} has rank: {score}.", ids))) == (ids, VALUES)


@pytest.mark.parametrize("form", ["{id} ({score})", "{place}: x{id} ({score})", "{id}: PageRank = {score}"])
def test_a_score_is_never_taken_for_the_id(read, form):
    with pytest.raises(InputError, match=r"line 1: .* seems to hold the scores"):
        read(printed(form, NUMBERS[:2], VALUES[:2]))


def test_rankings_of_random_names(read):
    generator = random.Random(5)
    words = ["Ab", "de", "O'Neil", "St.", "x-ray", "Zürich", "West,", "4th"]
    for header in ("", "Rank Name Score\n", "Top 40 cities\nPlace  City name  PageRank\n") * 4:
        names = [" ".join([*generator.choices(words, k=generator.randrange(3)), f"N{row}x"]) for row in range(40)]
        values = sorted((generator.random() for _ in names), reverse=True)
        assert rows(read(header + printed("{place} {id} {score}", names, values))) == (names, values)


def test_a_ranking_between_a_title_and_a_total(read):
    names = ["Curie, Marie", "Noether, Emmy", "Meitner, Lise", "Wu, Chien-Shiung", "Hypatia"]
    assert rows(read(f"Results of run 3\n{printed('{place} {id} {score}', names)}Total 1.0\n")) == (names, VALUES)


def test_namesakes_keep_their_places(read):
    text = printed("{place} {id} {score}", ["San Jose", "Lima", "San Jose", "Quito", "Cali"])
    scores = read(text)
    assert scores.ids.to_pylist()[:3] == ["1 San Jose", "2 Lima", "3 San Jose"]
    assert "'San Jose' come more than once" in scores.notes[-1]
    with pytest.raises(InputError, match="line 3: the id 'San Jose' is repeated"):
        read(text, id_column=2)


def test_a_ranked_name_without_its_score(read):
    text = printed("{place} {id} {score}", NAMES).replace(" 0.15", "")
    with pytest.raises(InputError, match=r"line 3 \(id 'Rio de Janeiro'\): the score is empty"):
        read(text)
    assert read(text, skip_missing=True).ids.to_pylist() == NAMES[:2] + NAMES[3:]


@pytest.mark.parametrize(
    "form",
    [
        "Node ID: {id}, Score: {score}",
        "node={id} rank={score}",
        "vertex = {id} val = {score}",
        "Rank {place}: node {id}, score {score}",
        "Node {id}: {score} (rank {place})",
        "Node: {id} -> {score}",
        "PageRank of node {id} is {score}",
        "pr[{id}] = {score:e}",
        "Row(id={id}, pagerank={score})",
        "[09:30:0{place}] INFO id: {id}, degree: 4, pagerank: {score}",
        "{id} {score}",
        "Vertex {id} {score}",
    ],
)
def test_logs(read, form):
    progress = "".join(f"Iteration {step}: residual 0.0{step}\n" for step in range(1, 9))
    scores = read(f"Loaded 900 nodes\n{progress}The 5 highest:\n{printed(form, NUMBERS)}Took 0.5 s\nBye\n")
    assert rows(scores) == (NUMBERS, VALUES)
    assert "line 1 ('Loaded 900 nodes')" in " ".join(scores.notes)


@pytest.mark.parametrize("cut", [("0.15", "oops"), (", Score: 0.09", ", Sc"), ("Node: 305, Score:", "305")])
def test_a_broken_line_of_a_log_is_not_passed_over(read, cut):
    with pytest.raises(InputError, match=r"line [35] .* is not laid out like"):
        read(printed("Node: {id}, Score: {score}", NUMBERS).replace(*cut))


@pytest.mark.parametrize(
    "title", ["Top 5", "First 5 results of the run", "PageRank after 20 steps", "Ranks in 2020 season"]
)
@pytest.mark.parametrize(
    ("form", "ids"), [("{id} {score}", NUMBERS), ("{id}\t{score}", NUMBERS), ("{id} {score}", NAMES)]
)
def test_titles_with_numbers(read, title, form, ids):
    scores = read(f"{title}\n{printed(form, ids)}")
    assert rows(scores) == (ids, VALUES)
    assert title in scores.notes[0]


@pytest.mark.parametrize(
    ("header", "form", "ids"),
    [
        ("", "{id} {score}", ["Run time", "Top Gear", "b", "c", "Iteration 5"]),
        ("", "{id}: {score}", ["alpha", "beta", "gamma", "delta", "epsilon"]),
        ("", "{id} {score}", ["home", "2", "3", "4", "about us"]),
        ("", "{id}: {score}", [f"https://x.example/{letter}" for letter in "abcde"]),
        ("", "{id} = {score}", [f"https://x.example/?p={letter}" for letter in "abcde"]),
        ("", "{id},{score}", [f"Score {letter}" for letter in "ABCDE"]),
        ("title,score\n", "{id},{score}", [f"The Value of {letter}" for letter in "ABCDE"]),
        ("", "{id},{score}", [f"{number} Elm Street" for number in range(1, 6)]),
    ],
)
def test_rows_that_only_look_like_titles_or_sentences(read, header, form, ids):
    assert rows(read(header + printed(form, ids))) == (ids, VALUES)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (f"version https://git-lfs.github.com/spec/v1\r\noid sha256:{'5' * 64}\r\nsize 9\r\n", "Git LFS.*git lfs pull"),
        ("/annex/objects/MD5E-s9--0f.csv\n", "git-annex"),
        ("outs:\n- md5: 0f\n  size: 9\n", "DVC"),
        ("404: Not Found", "error message"),
    ],
)
def test_stand_ins_for_a_file(read, text, kind):
    with pytest.raises(InputError, match=f"s.csv is .*{kind}"):
        read(text)
