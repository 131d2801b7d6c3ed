from fractions import Fraction

import pytest

from invert.model.errors import InputError

ABC = {"a": 0.5, "b": 0.3, "c": 0.2}
NUMBERED = {0: 0.5, 1: 0.3, 2: 0.2}
DIGITS = {"07": 0.5, "8": 0.3, "9": 0.2}


def as_dict(scores):
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "id,score\na,0.5\nb,0.3\nc,0.2\n",
        "a,0.5\nb,0.3\nc,0.2",
        "score,id\n0.5,a\n0.3,b\n0.2,c\n",
        "a\t0.5\r\nb\t0.3\rc\t0.2\n",
        "id^score\na^.5\nb^3e-1\nc^+0.2\n",
        "a\x010.5\nb\x010.3\nc\x010.2\n",
        "  a    0.5\n  b \t 0.3 \n  c 0.2\n",
        '"id", "score"\n"a", "0.5"\n"b" , 0.3\n c ,0.2\n',
        "a: 0.5\nb: 0.3\nc: 0.2\n",
        "a:\t0.5\nb:\t0.3\nc:\t0.2\n",
        "a = 0.5\nb = 0.3\nc = 0.2\n",
        "(a,0.5)\n(b,0.3)\n(c,0.2)\n",
        "[a,0.5]\n[b,0.3]\n[c,0.2]\n",
        "('a', 0.5)\n(u'b', 0.3)\n('c', 0.2)\n",
        "sep=;\nid;score\na;0.5\nb;0.3\nc;0.2\n",
        "# made by hand, 2024\n\nid,score\na,0.5\n  \n% half way\nb,0.3\n,\nc,0.2\n,,\n",
        "id,score,\na,0.5,\nb,0.3\nc,0.2,,\n",
        "id,score\na,0.5\nid,score\nb,0.3\nc,0.2\n",
        "+--+-----+\n|id|score|\n+--+-----+\n| a|  0.5|\n| b|  0.3|\n| c|  0.2|\n+--+-----+\n",
        " id | score\n----+------\n a  | 0.5\n b  | 0.3\n c  | 0.2\n(3 rows)\n",
        "```csv\nid,score\na,0.5\nb,0.3\nc,0.2\n```\n",
        "a    0.5\nb    0.3\nc    0.2\ndtype: float64\n",
        "a,50%\nb,30 %\nc,20%\n",
        "a,5e1%\nb,3000e-2%\nc,.2E2%\n",
        "id,score\na,\uff10\uff0e\uff15\nb,0.3\nc,0.2\n",
        "a,1/2\nb,3 / 10\nc,0.2\n",
        "a 0.5 b 0.3 c 0.2",
        "a=0.5, b=0.3, c=0.2\n",
        "a: 0.5; b: 0.3; c: 0.2\n",
        "a,0.5,b,0.3,c,0.2\n",
        "{'a': 0.5,\n 'b': np.float64(0.3),\n 'c': 0.2}",
        "{a: 0.5, b: 0.3, c: 0.2}",
        "[('a', 0.5), ('b', 0.3), ('c', 0.2)]",
        '"score"\n"a" 0.5\n"b" 0.3\n"c" 0.2\n',
    ],
)
def test_plain_layouts_need_no_note(read, text):
    scores = read(text)
    assert (as_dict(scores), scores.notes) == (ABC, ())


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("My results\n\nid,score\na,0.5\nb,0.3\nc,0.2\n", "line 1 ('My results') was skipped"),
        ("Rows,3\nDamping,0.85\n\nid,score\na,0.5\nb,0.3\nc,0.2\n", "and 1 more"),
        ("Top 3\nid,score\na,0.5\nb,0.3\nc,0.2\n", "'Top 3'"),
        ("Results,\nid,score\n(text),(share)\na,0.5\nb,0.3\nc,0.2\n", "and 1 more"),
        ("who,much\na,0.5\nb,0.3\nc,0.2\n", "taken as the header"),
        (",0\na,0.5\nb,0.3\nc,0.2\n", "taken as the header"),
        ("0,1\na,0.5\nb,0.3\nc,0.2\n", "taken as the header"),
        ("id;score\na;0,5\nb;0,3\nc;0,2\n", "decimal comma"),
        ('id,score\na,"0,5"\nb,"0,3"\nc,"0,2"\n', "decimal comma"),
        ("a 0,5\nb 0,3\nc 0,2\n", "decimal comma"),
        ("a: 0,5\nb: 0,3\nc: 0,2\n", "decimal comma"),
        ("a, 0,5\nb, 0,3\nc, 0,2\n", "decimal comma"),
        (",id,pagerank\n0,a,0.5\n1,b,0.3\n2,c,0.2\n", "from 'pagerank' and the ids from 'id'"),
        ("rank,name,share\n1,a,0.5\n2,b,0.3\n3,c,0.2\n", "from 'share'"),
        ("node,hub,PageRank\na,0.1,0.5\nb,0.1,0.3\nc,0.7,0.2\n", "from 'PageRank'"),
        ("key,old,new\na,0,0.5\nb,0,0.3\nc,0,0.2\n", "All of 'old' is 0"),
        ("1. a 0.5\n2. b 0.3\n3. c 0.2\n", "from column 3"),
        ("#,id,score\n1,a,0.5\n2,b,0.3\n3,c,0.2\n", "from 'score'"),
        ("id,score\na,0.5\nb,0.3\nc,0.2\nTotal,1.0\n", "line 5 ('Total') was left out"),
        ("id,score\na,0.5\nb,0.3\nc,0.2\n,1\n", "was left out"),
        ("id,score\na,0.5\nb,0.3\nc,0.2\nSum,1\nAverage,0.333\n", "the mean"),
        ("id,score\na,0.5\n# d,0.1\nb,0.3\nc,0.2\n", "skipped as a comment"),
        ("a -> 0.5\nb -> 0.3\nc -> 0.2\n", "an id followed by one number"),
        ("a 0.5\nb: 0.3\nc=0.2\n", "an id followed by one number"),
        ("- a: 0.5\n- b: 0.3,\n- c: 0.2\n", "an id followed by one number"),
        ("a has rank: 0.5.\nb has rank: 0.3.\nc has rank: 0.2.\n", "without the words that they all have"),
        ("a,b,c\n0.5,0.3,0.2\n", "read as the ids"),
    ],
)
def test_decisions_are_told(read, text, note):
    scores = read(text)
    assert as_dict(scores) == ABC
    assert note in " ".join(scores.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5\n0.3\n0.2\n", NUMBERED),
        ("score\n0.5\n\n0.3\n0.2\n", NUMBERED),
        ("0,5\n0,3\n0,2\n", NUMBERED),
        ("0.5,\n0.3,\n0.2\n", NUMBERED),
        ("0.5 0.3 0.2", NUMBERED),
        ("0.5,0.3,0.2\n", NUMBERED),
        ("scores: 0.5, 0.3, 0.2\n", NUMBERED),
        ("0,5; 0,3; 0,2\n", NUMBERED),
        ("1/2 3/10 1/5\n", NUMBERED),
        ("[0.5 0.3\n 0.2]\n", NUMBERED),
        ("array([0.5, 0.3, 0.2])\n", NUMBERED),
        ("0.5, 0.3,\n0.2\n", NUMBERED),
        ("[1] 0.5 0.3\n[3] 0.2\n", NUMBERED),
        ("a 0.5, b 0.3\nc 0.2\n", ABC),
        ("1|x,0.3\n2|y,0.7\n", {"1|x": 0.3, "2|y": 0.7}),
        ("3,1,2\n", {0: 3, 1: 1, 2: 2}),
        ("0.5\n", {0: 0.5}),
        ("id,score\na,1\n", {"a": 1}),
        ("07,0.5\n8,0.3\n9,0.2\n", DIGITS),
        ("0.5,07\n0.3,8\n0.2,9\n", DIGITS),
        ("07 0.5 8 0.3 9 0.2\n", DIGITS),
        ("PageRank results\n07 0.5\n8 0.3\n9 0.2\n", DIGITS),
        ("# id degree score\n07 1.5 0.5\n8 1.5 0.3\n9 2.5 0.2\n", DIGITS),
        ("1,5\n2,3\n3,2\n", {"1": 5, "2": 3, "3": 2}),
        ("id,score\n1,5\n2,3\n", {"1": 5, "2": 3}),
        ("score\n1,5\n2,25\n", {0: 1.5, 1: 2.25}),
        ("New York 0.5\nRoute 66 0.3\nRome 0.2\n", {"New York": 0.5, "Route 66": 0.3, "Rome": 0.2}),
        ("New York 0.5\nOslo 0.3\nRome 0.2\n", {"New York": 0.5, "Oslo": 0.3, "Rome": 0.2}),
        ("Page 1,5\nPage 2,3\n", {"Page 1": 5, "Page 2": 3}),
        ("http://a:80/x 0.5\nhttp://b/?q=1 0.3\n", {"http://a:80/x": 0.5, "http://b/?q=1": 0.3}),
        ("(Paris,_Texas,0.5)\n(b,0.3)\n(c,0.2)\n", {"Paris,_Texas": 0.5, "b": 0.3, "c": 0.2}),
        ("#tag,0.5\n# remark\n#other,0.3\n", {"#tag": 0.5, "#other": 0.3}),
        ("//a.example,0.5\nb,0.3\n", {"//a.example": 0.5, "b": 0.3}),
        ("id,score\nNA,0.5\nnull,0.3\nnan,0.2\n", {"NA": 0.5, "null": 0.3, "nan": 0.2}),
        ('id,score\n" a",0.5\na,0.3\n5" disk,0.2\n', {" a": 0.5, "a": 0.3, '5" disk': 0.2}),
        ('id,score\n"x\n\n# y",0.5\n"p, ""q""",0.3\n', {"x\n\n# y": 0.5, 'p, "q"': 0.3}),
        ("a;1.234,5\nb;2 000\nc;7\n", {"a": 1234.5, "b": 2000, "c": 7}),
        ('a,"1,234.5"\nb,"2,000"\n', {"a": 1234.5, "b": 2000}),
        ("id,score\nthe,0.5\ntotal,0.1\nof,0.2\n", {"the": 0.5, "total": 0.1, "of": 0.2}),
    ],
)
def test_ids_and_values(read, text, expected):
    assert as_dict(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no scores"),
        ("# nothing\n\n", "holds no scores"),
        ("id,score\n", "holds no scores"),
        ("PageRank scores\n59 (0.8)\n7 (0.2)\n", "line 2: .* seems to hold the scores"),
        ("#1: a (0.5)\n#2: b (0.5)\n", "holds no scores.*line 1.*skipped as a comment"),
        ("x = [\n0.5,\n0.3,\n", "line 3: the list ends without its closing ]"),
        ('{"scores": {"a": 1}, "scores": {"b": 2}, "steps": 3}', "'scores' is repeated"),
        ("source,target\na,b\na,c\nb,c\n", "looks like a graph"),
        ("id,score\na,1\n\nb,2\na,3\n", r"line 5: the id 'a' is repeated from .*line 2"),
        ("id,score\na,1\n,2\nc,4\n", "line 3: the id is empty"),
        ("id,score\na,1\nb,\n", "line 3 .*score is empty"),
        ("id,score\na,1\nb,2\nc\n", "line 4 .*score is empty"),
        ("a,\nb,2\nc,3\n", "line 1 .*score is empty"),
        ("a,1\nb,2\nc,no value\nd,4\n", "line 3 .*not a number"),
        ("a,1\nb,2\nid,score\nz,4\n", "line 3 .*not a number"),
        ("a,n/a\nb,2\nc,3\n", "line 1 .*not a number"),
        ("a,about 0.5\nb,2\nc,3\n", "line 1 .*not a number"),
        ("id,score\na,oops\nb,2\nc,3\n", "line 2 .*not a number"),
        ("id,score\n1,x\n2,y\n", "line 2 .*not a number"),
        ("1,\n2,\n3,0.5\n4,-1\n", "line 1 .*empty.*3 of 4"),
        ("0.5\n#N/A\n0.2\n", "line 2.*not a number"),
        ('id,score\n"x\ny",1\n# note\nb,-2\n', "line 5 .*negative"),
        ("a,1\nb,0\n", "line 2 .*no graph gives a node"),
        ("id,score,degree\na,0,1\nb,0,2\n", "line 2 .*zero"),
        ("a,1\nb,1e-999\n", "too small"),
        ("a,1\nb,1e999\n", "not finite"),
        ("a,1\nb,NaN\n", "not finite"),
        ("a,1\nb,1/0\n", "divides by zero"),
        ("0.5 -0.3 0.2", "entry 2.*negative"),
        ("a;0,5\nb;0.3\nc;0,2\n", "line 2.*another decimal mark"),
        ("a;1,234\nb;2,345\n", "--decimal , for decimals"),
        ("a 1,5\nb 2,25\n", "--decimal , for decimals"),
        ("a,50%\nb,30\n", "line 2.*no percent sign"),
        ("id,score\na,0,5\nb,0,3\n", "line 2 has 3 fields where the header has 2"),
        ("id,score\na,1\nb,c,2\nd,3\n", "line 3.*3 fields"),
        ('id,score\na,1\n"b,2\nc,3\n', "line 3.*not closed"),
        ('id,score\n"a,1\n"b,2\nc,3\n', "line 2.*not closed"),
        ("a 0.5\nb,0.3\nc,0.2\n", "line 1.*not laid out like"),
        ("<!DOCTYPE html>\n<p>1</p>\n", "HTML"),
        pytest.param("a,1\n" + "b" * 70_000 + ",2\n", "line 2.*65,536 bytes", id="long id"),
        pytest.param("a,1\n" + "b" * 2**21 + ",2\n", "line 2 is longer", id="long line"),
        pytest.param("a,1\nb,1/" + "3" * 5000 + "\n", "line 2.*1,000 digits", id="long fraction"),
        pytest.param(("1," * 20_000 + "1\n") * 2, "10,000 columns", id="wide"),
    ],
)
def test_refusals_name_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "s.csv" in str(refusal.value)


@pytest.mark.parametrize("skip_missing", [False, True])
@pytest.mark.parametrize("dots", ["     ...", "..   ..."])
def test_a_table_that_pandas_printed_in_part(read, dots, skip_missing):
    with pytest.raises(InputError, match="line 3: the dots stand for rows that were not printed"):
        read(f"a    0.5\nb    0.3\n{dots}\nz    0.1\nLength: 26, dtype: float64\n", skip_missing=skip_missing)


def test_columns_by_name_or_number(read):
    text = "id,Hub,auth\na,1,3\nb,2,4\n"
    assert as_dict(read(text, score_column="hub")) == {"a": 1, "b": 2}
    assert as_dict(read(text, id_column=2, score_column="3")) == {"1": 3, "2": 4}
    assert as_dict(read(text, id_column=0, score_column=3)) == {0: 3, 1: 4}
    with pytest.raises(InputError, match=r"no column 'x'.*'Hub'"):
        read(text, score_column="x")
    with pytest.raises(InputError, match="both name"):
        read(text, id_column=2, score_column="Hub")


def test_decimal_option_settles_doubts(read):
    assert as_dict(read("a;1,234\nb;2\n", decimal=",")) == {"a": 1.234, "b": 2}
    assert as_dict(read("a;1,234\nb;2\n", decimal=".")) == {"a": 1234, "b": 2}
    assert as_dict(read("a;1.234\nb;2\n", decimal=",")) == {"a": 1234, "b": 2}
    assert as_dict(read("1,5\n2,25\n", decimal=",")) == {0: 1.5, 1: 2.25}
    assert as_dict(read("a 1,5\nb 2,25\n", decimal=",")) == {"a": 1.5, "b": 2.25}
    assert "--decimal ," in read("a;1.234\nb;2\n").notes[0]
    with pytest.raises(InputError, match="not a decimal mark"):
        read("1\n", decimal=";")


def test_fractions_stay_exact(read):
    scores = read(f"a,3/13\nb,0.1\nc,{10**400 + 1}/{3 * 10**400}\n")
    assert list(scores.fractions) == [Fraction(3, 13), Fraction(1, 10), Fraction(10**400 + 1, 3 * 10**400)]
    assert scores.values.tolist() == [3 / 13, 0.1, 1 / 3]
    assert read("a,0.1\nb,0.2\n").fractions is None


def test_a_doubtful_total_is_kept_and_told(read):
    assert "kept as a node" in read("a,1\nb,2\nTotal,9\n").notes[0]
    assert "equals the sum" in read("1\n2\n3\n4\n10\n").notes[0]


def test_a_fault_far_below_the_sample_is_found(read):
    rows = [f"n{row},{row + 1}.5\n" for row in range(40_000)]
    with pytest.raises(InputError, match=r"line 40002: the id 'n7' is repeated from .*line 8\."):
        read("".join(rows) + "\nn7,1\n")
