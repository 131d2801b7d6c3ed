"""Edge lists read without ids: headers, counts, columns, comments, and the flags that settle them."""

import logging
import re
import unicodedata

import pandas as pd
import pytest
from graph_samples import edge_rows, read_alone, read_rows

from invert.io.graphs.reading import read_graph
from invert.model.errors import InputError

RING = "ant>bee bee>cat cat>ant"
RING_ROWS = "ant,bee\nbee,cat\ncat,ant\n"
TWELVE = "".join(f"{node} {node % 12 + 1}\n" for node in range(1, 13)) + "1 7\n"


@pytest.mark.parametrize("header", ["u,v", "V1,V2", "parent,child", "liker,liked", "#Drug,Gene", "0,1", "起点,终点"])
def test_an_unknown_header_is_no_edge_and_is_noted(save, header):
    _, edges, notes = read_alone(save(f"{header}\n{RING_ROWS}"))
    assert edges == RING
    assert f"line 1 ({header!r}) was taken as the header. If it is an edge, pass --no-graph-header" in notes
    ids, _, notes = read_alone(save(f"{header}\n{RING_ROWS}"), graph_header=False)
    assert (len(ids), "taken as the header" in notes) == (5, False)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("node1,node2\nnode2,node3\n", 2),
        ("0,1\n1,2\n", 2),
        ("ant,bee\ncat,doe\n", 2),
        ("P17,Q42\nP1,P2\nP2,P1\n", 3),
        ("3 2\n1 3\n3 1\n", 3),
        ("12 14\n" + TWELVE, 14),
    ],
)
def test_a_doubtful_first_row_that_is_kept_is_noted(save, text, count):
    _, edges, notes = read_alone(save(text))
    assert len(edges.split()) == count
    assert "was read as an edge" in notes
    _, edges, notes = read_alone(save(text), graph_header=True)
    assert (len(edges.split()), "line 1" in notes) == (count - 1, False)


@pytest.mark.parametrize("text", [RING_ROWS, "0 1\n1 2\n", "5,6\n7,8\n", "source,target\nx,y\n", TWELVE])
def test_plain_lists_need_no_note(save, text):
    assert read_alone(save(text))[2] == ""


def test_a_name_may_come_again_far_below(save):
    rows = "".join(f"n{row},n{row + 1}\n" for row in range(70_000))
    assert "ant" in read_alone(save(f"ant,bee\n{rows}n0,bee\n"))[0]
    assert "ant" not in read_alone(save(f"ant,bee\n{rows}ant,bee\n"))[0]


@pytest.mark.parametrize(
    ("counts", "weight", "nodes"),
    [
        ("12 13", "", 12),
        ("13 12", "", 12),
        ("15 13", "", 15),
        ("12 13", " 2", 12),
        ("12 12 13", "", 12),
        ("12 13 1", " 2", 12),
        ("12\n13", "", 12),
    ],
)
def test_counts_above_the_edges_are_no_edge(save, counts, weight, nodes):
    ids, edges, notes = read_alone(save(f"{counts}\n" + TWELVE.replace("\n", f"{weight}\n")))
    assert (ids, len(edges.split())) == ([str(node) for node in range(1, nodes + 1)], 13)
    assert "line 1" in notes


def test_flags_settle_a_count_line(save):
    path = save("3 4\n0 1\n1 2\n2 0\n0 2\n")
    assert read_alone(path)[1] == read_alone(path, graph_header=True)[1] == "0>1 0>2 1>2 2>0"
    assert read_alone(path, graph_header=False)[1:] == ("0>1 0>2 1>2 2>0 3>4", "")
    with pytest.raises(InputError, match=r"line 1 .* pass --graph-header"):
        read_alone(save("3 9\n0 1 5\n1 2 5\n"))
    assert read_alone(save("3 9\n0 1 5\n1 2 5\n"), graph_header=True)[1] == "0>1:5 1>2:5"


def test_scores_show_a_doubtful_edge_to_be_the_header(save):
    assert read_rows(save("col1,colB\nant,bee\nbee,ant\n"), ["ant", "bee"]) == [("ant", "bee"), ("bee", "ant")]


def test_scores_bring_back_lines_that_were_taken_for_a_header_or_comment(save):
    path = save(f"elk,fox\n{RING_ROWS}# gnu,ant\n")
    ring = [("ant", "bee"), ("bee", "cat"), ("cat", "ant")]
    assert read_rows(path, ["ant", "bee", "cat"]) == ring
    assert read_rows(path, ["ant", "bee", "cat", "elk", "fox", "# gnu"]) == [("# gnu", "ant"), *ring, ("elk", "fox")]
    assert read_rows(path, ["ant", "bee", "cat", "elk", "fox"], graph_header=True) == ring


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("```csv\nfrom,to,weight\na,b,2\n```\n", "a>b:2"),
        ("| from | to |\n|---|---|\n| a | b |\n", "a>b"),
        ("   source target\n0       a      b\n1       b      c\n", "a>b b>c"),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', "a>b b>c"),
        (",0,1\n0,5,6\n1,6,7\n2,7,5\n", "5>6 6>7 7>5"),
        ("(1, 2)\n(2, 3)\n", "1>2 2>3"),
        ("1 -> 2\n3 -> 4\n", "1>2 3>4"),
        ("a binds b\nb blocks c\n", "a>b b>c"),
        ("1,2,2024-05-01\n3,4,2024-05-02\n", "1>2 3>4"),
        ("1 2 0,5\n2 3 1,5\n", "1>2:0.5 2>3:1.5"),
        ("Doe,J Roe,K\nRoe,K Doe,J\n", "Doe,J>Roe,K Roe,K>Doe,J"),
        ("a|x,b|y\nb|y,a|x\n", "a|x>b|y b|y>a|x"),
        ("when|Person1Id|Person2Id\n9|1|2\n", "1>2"),
        ("DEST_CITY,ORIGIN_CITY,seats\na,b,9\n", "b>a"),
        ("user1,user2,start,end\n1,2,10,20\n", "1>2"),
        (":END_ID,:START_ID,:TYPE,weight:double\n1,2,ROAD,4\n", "2>1:4"),
        ("a:START_ID(City),b:END_ID(City)\n1,2\n2,1\n", "1>2 2>1"),
        (":START_ID(User),:END_ID(Film)\n1,1\n2,1\n", "User:1>Film:1 User:2>Film:1"),
        ("1,2\n#2,3\n//3,4\n3,1\n", "1>2 3>1"),
        ("a,#go\n#go,a\n", "#go>a a>#go"),
        ("#two words\na b\nb a\n", "a>b b>a"),
        ("from,to\n[a],[b]\n[c],[d]\n", "[a]>[b] [c]>[d]"),
        ("from,to\n(id),(id)\na,b\n", "a>b"),
        ("Office friends\n\nuser1 user2\nant bee\nbee ant\n", "ant>bee bee>ant"),
        ("3\n0 4 inf\ninf 0 2\n1 inf 0\n", "0>1:4 1>2:2 2>0:1"),
        ("source,target\n*Vertices 2,a\n", "*Vertices 2>a"),
        ("x^1 y^2\nz^3 w^4\n", "x^1>y^2 z^3>w^4"),
        ("0 1 0.5\n1 0 0.25\n1 1 0.75\n", "0>1:0.5 1>0:0.25 1>1:0.75"),
        ("1 1\n0 0\n", "0>0 1>1"),
        ("a, b, 2\nb, a, 3\n", "a>b:2 b>a:3"),
        ('source,target,weight\n"x\n","x\n",2\n"x\n",//,3\n//,"x\n",4\n', "//>x\n:4 x\n>//:3 x\n>x\n:2"),
        ("n1,n2\n5,6\nn1,n2\n6,7\n", "5>6 6>7"),
    ],
)
def test_layouts(save, text, edges):
    assert read_alone(save(text))[1] == edges


@pytest.mark.parametrize(
    ("separator", "name"), [(",", "g.csv"), (",", "g.txt"), ("\t", "g.txt"), (";", "g.csv"), ("|", "g.txt")]
)
@pytest.mark.parametrize("spelling", ["{0};7", "{0} 7", "{0},7", "gene|{0}|x", "x^{0}", 'say "{0}" 7', "[{0}]"])
@pytest.mark.parametrize("weight", [(), (0.5,)])
def test_ids_may_hold_another_separator(save, separator, name, spelling, weight):
    ids = [spelling.format(node) for node in range(4)]
    rows = [(ids[node], ids[(node + 1) % 4], *weight) for node in range(4)]
    path = save(pd.DataFrame(rows).to_csv(sep=separator, header=False, index=False), name)
    assert edge_rows(read_graph(path).graph) == read_rows(path, ids) == rows


@pytest.mark.parametrize(
    ("text", "name", "edges"),
    [
        ("1;2,3;4\n5;6,7;8\n", "g.txt", "1;2>3;4 5;6>7;8"),
        ("1;2;0,5\n2;3;1,5\n", "g.csv", "1>2:0.5 2>3:1.5"),
        ("1 2\t5\n2 3\t6\n", "g.txt", "1>2:5 2>3:6"),
        ("a;b,c\n", "g.csv", "a;b>c"),
        (
            "ant,bee\nbee,cat;doe\ncat;doe,elk;fox\nelk;fox,ant\n",
            "g.txt",
            "ant>bee bee>cat;doe cat;doe>elk;fox elk;fox>ant",
        ),
    ],
)
def test_the_ends_and_the_extension_choose_among_separators(save, text, name, edges):
    assert read_alone(save(text, name))[1] == edges


@pytest.mark.parametrize("name", ["g.txt", "g.csv"])
@pytest.mark.parametrize("text", ["a;b,c", "1,2;3", "a;b;0,5", "a b 0,5", "1 2,5", "a|b,c\nd|e,f"])
def test_a_separator_that_wins_only_by_custom_is_noted(save, text, name):
    assert "another separator fits" in read_alone(save(text, name))[2]


@pytest.mark.parametrize("text", ["a,b", "a, b", '"a;x","b"', "a b,c d\ne f,g h", "a;x,b\nb,a;x", "from,to\na;b,c"])
def test_a_separator_with_evidence_needs_no_note(save, text):
    assert "another separator" not in read_alone(save(text))[2]


@pytest.mark.parametrize(("text", "note"), [("user1,user2", "--no-graph-header"), ("-|-", "No line of")])
def test_a_files_only_row_is_not_dropped_without_a_word(save, text, note):
    _, edges, notes = read_alone(save(text))
    assert not edges and note in notes


def test_scores_choose_among_separators(save):
    path = save("a;b,c\n")
    assert read_rows(path, ["a;b", "c"]) == [("a;b", "c")]
    assert read_rows(path, ["a", "b,c"]) == [("a", "b,c")]


@pytest.mark.parametrize(
    "text",
    [
        "elk,elk\n" + RING_ROWS,
        "end,end\n" + RING_ROWS,
        "LHR,JFK\nAMS,CDG\nCDG,FRA\nFRA,AMS\n",
        "10.0.0.1,10.0.0.2\n10.0.0.3,10.0.0.4\n",
        "heron,ibis\nant,bee\ncat,doe\nelk,ant\n",
        "002,002\n000,001\n001,000\n",
    ],
)
def test_a_first_edge_that_is_apart_from_the_rest_is_kept(save, text):
    assert len(read_alone(save(text))[1].split()) == text.count("\n")


@pytest.mark.parametrize(
    ("header", "rows", "edges"),
    [
        ("id,source,target", "0,0,1 1,1,2 2,2,0", "0>1 1>2 2>0"),
        ("id,origen,destino", "1,ant,bee 2,bee,cat 3,cat,ant", RING),
        ("edge_id,von,nach", "1,1,2 2,2,3 3,3,1 4,1,3", "1>2 1>3 2>3 3>1"),
        ("id,boss,age", "2,1,40 3,1,50 4,2,40", "2>1 3>1 4>2"),
    ],
)
def test_a_column_that_numbers_the_edges_is_no_end(save, header, rows, edges):
    path = save("\n".join([header, *rows.split()]))
    assert read_alone(path)[1] == read_alone(pd.read_csv(path))[1] == edges


def test_contacts_open_with_their_time(save):
    pairs = [(one, (one + step) % 10) for step in (1, 3) for one in range(10)]
    _, edges, notes = read_alone(save("".join(f"{500 + 20 * at} {a} {b}\n" for at, (a, b) in enumerate(pairs))))
    assert edges.split() == [f"{a}>{b}" for a, b in sorted(pairs)]
    assert "column 2 to column 3" in notes


@pytest.mark.parametrize("columns", ["3,2,1", "b,A,cost", ("b", 2, "1")])
def test_columns_go_by_name_or_number(save, tmp_path, columns):
    frame = pd.DataFrame({"cost": [4, 5], "a": [1, 2], "b": [2, 3]})
    frame.to_parquet(tmp_path / "g.parquet")
    for source in (save(frame.to_csv(index=False)), tmp_path / "g.parquet", frame):
        assert read_alone(source, graph_columns=columns)[1] == "2>1:4 3>2:5"


def test_times_are_pointed_out_and_can_be_ignored(save):
    path = save("1 2 1500000000\n2 1 1600000000\n")
    assert "looks like times. If so, pass --unweighted" in read_alone(path)[2]
    assert read_alone(path, unweighted=True)[1:] == ("1>2 2>1", "")


def test_weights_are_checked_only_where_they_are_used(save):
    path = save("from,to,weight\n1,2,-1\n2,3,\n")
    assert read_alone(path, use="none")[1] == read_alone(path, unweighted=True)[1] == "1>2 2>3"
    with pytest.raises(InputError, match=r"line 2: the weight '-1'.*--unweighted"):
        read_alone(path, use="lengths")


def test_spellings_of_a_name_are_one_node_unless_the_scores_have_both(save):
    whole, split = "José", unicodedata.normalize("NFD", "José")
    path = save(f"source,target\n{whole},a\na,{split}\n")
    ids, _, notes = read_alone(path)
    assert (ids, "are one node" in notes) == ([whole, "a"], True)
    assert read_rows(path, [whole, "a"]) == [(whole, "a"), ("a", whole)]
    assert read_rows(path, [whole, split, "a"]) == [(whole, "a"), ("a", split)]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("10 9\n9 007\n", ["007", "10", "9"]),
        ("10 9\n9 90000000000\n", ["9", "10", "90000000000"]),
        ("1.0 2.0\n2.0 10.0\n", ["1", "2", "10"]),
        ("1.0 1.1\n1.1 1\n", ["1", "1.0", "1.1"]),
    ],
)
def test_ids_are_text_in_numeric_order(save, text, ids):
    assert read_alone(save(text))[0] == ids


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (TWELVE + "Total 13\n", "line 14: 'Total' was read as a node"),
        ("".join(f"n{row},0.{row}\n" for row in range(10)), "No node in .* is both a source and a target"),
        ("from,to,rating\n1,2,5\n", "Ignored the columns 'rating'.*--graph-columns 1,2,N"),
    ],
)
def test_what_may_be_no_edge_list_is_noted(save, text, note):
    assert re.search(note, read_alone(save(text))[2])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b,c\nd,e,f\n", {}, "unclear which are the ends.*--graph-columns 1,2"),
        ("0 0 1 1 2 2 3\n1 2 2 3 3 0 0\n", {}, "transpose it"),
        ("1 2 3\n2 3\n1 3 4\n", {}, "line 2: the weight is missing.*--graph-format adjacency"),
        ("source\ttarget\n1\t2\t0.5\n2\t3\t0.5\n", {}, "line 2: .* has 3 fields where the table has 2"),
        ("a,b\n1,2\n", {"graph_columns": "a,c"}, "no column 'c'. Give --graph-columns one of 'a', 'b', or 1 to 2"),
        ("1,2\n", {"graph_columns": "1"}, "takes SOURCE,TARGET"),
        ("1,2\n", {"graph_columns": "1,1"}, "names a column twice"),
        ("1,2\n", {"graph_format": "dot"}, "--graph-format must be one of"),
        ("p edge 2 1\ne 1 2\n", {"graph_columns": "2,3"}, "read as dimacs, which has no columns"),
    ],
)
def test_refusals_name_the_way_out(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_alone(save(text), **options)


def test_a_count_above_a_few_lists_of_names_is_no_node(save):
    assert read_alone(save("3\nant: bee, cat\nbee: cat\ncat: ant, bee, cat\n"))[0] == ["ant", "bee", "cat"]


def test_a_format_can_fix_the_separator(save):
    path = save("a;x,b;y\n")
    assert read_alone(path, graph_format="csv")[1] == "a;x>b;y"


def test_only_the_first_part_of_a_folder_can_have_an_unknown_header(save, tmp_path):
    save("liker,liked\n" + RING_ROWS, "part-0")
    save("liker,liked\nant,cat\n", "part-1")
    save("doe,elk\nant,ant\nant,bee\n", "part-2")
    assert read_alone(tmp_path)[1] == "ant>ant ant>bee ant>bee ant>cat bee>cat cat>ant doe>elk"


def test_decisions_are_logged(save, caplog):
    with caplog.at_level(logging.DEBUG, "invert.io"):
        read_alone(save("from;to\n1;2\n"))
    assert "1 rows of 2 fields parted by ';', header ('from', 'to')" in caplog.text
    assert "is read as edges" in caplog.text


@pytest.mark.parametrize(("separator", "sign"), [("|", "-"), ("|", "___"), (" ", "---"), (",", ";"), ("\t", "^")])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_a_row_of_signs_is_noted_and_is_an_edge_if_it_has_scores(save, separator, sign, at):
    rows = [("a", "b"), ("b", "c"), ("c", "a"), ("a", "c")]
    path = save("".join(separator.join(row) + "\n" for row in [*rows[:at], (sign, sign), *rows[at:]]))
    _, edges, notes = read_alone(path)
    assert edges == "a>b a>c b>c c>a" and f"line {at + 1} " in notes and "only signs" in notes
    assert read_rows(path, [*"abc", sign]) == sorted([*rows, (sign, sign)])


def test_the_rule_below_a_header_is_no_edge_and_quoted_signs_are_ids(save):
    path = save('from|to\n-|-\na|b\n"-"|"-"\n\n|\nb|a\n')
    assert read_alone(path)[1:] == ("->- a>b b>a", "")
    assert read_rows(path, [*"ab-"]) == [("-", "-"), ("a", "b"), ("b", "a")]
