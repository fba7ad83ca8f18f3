"""The two formats that social network courses hand out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from dmmsb import DataWarning, InputError
from tests.io.helpers import arrows, quietly, read

VERTICES = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"{VERTICES}*Arcs\n1 2\n2 3 1.5 c Red l \"x y\"\n*Edges\n", "a>b b>c"),
        (f"{VERTICES}*Arcs\n*Edges\n1 2\n", "a-b"),
        (f"{VERTICES}*Arcs\n1 2\n*Edges\n2 3\n", "a>b b>c c>b"),
        (f"{VERTICES}*Arcslist\n1 2 3\n2\n3 -1\n", "a>b a>c c>a"),
        (f"{VERTICES}*Edgeslist\n1 2 3\n", "a-b a-c"),
        (f"% by hand\n*Network one\n{VERTICES.upper()}*arcs\n\n1\t2\n", "A>B"),
        ("*Vertices 3\n*Arcs\n1 3\n", "1>3"),
        ('*vertices 2\n1 a 0.1 0.2 0.5 box ic Red\n2 "b [x]" 0.3 0.4\n*arcs\n2 1\n', "b [x]>a"),
    ],
)  # fmt: skip
def test_pajek(content, expected):
    assert arrows(quietly(read, content)) == expected


def test_pajeks_relations_and_projects():
    content = f'{VERTICES}*Arcs :1 "likes"\n1 2\n*Arcs :2 "fears"\n2 3\n'
    with pytest.warns(DataWarning, match="likes, fears"):
        read(content)
    assert arrows(quietly(read, content, keep={"relation": "fears"})) == "b>c"
    project = (
        f"*Network one\n{VERTICES}*Arcs\n1 2\n*Network two\n{VERTICES}*Arcs\n3 1\n"
        "*Partition class\n*Vertices 3\n1\n2\n2\n"
    )
    with pytest.warns(DataWarning, match="one, two"):
        assert arrows(read(project)) == "a>b"
    network = quietly(read, project, sheet="two")
    assert (arrows(network), list(network.node_attributes["class"])) == ("c>a", [1, 2, 2])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("dl n=3\nlabels:\na,b,c\ndata:\n0 1 0 0 0 1\n0 0 0\n", "a>b b>c"),
        ("dl n = 3 diagonal = absent\nlabels:\na b c\ndata:\n1 0\n0 1\n0 0\n", "a>b b>c"),
        ("DL N=3\nLABELS EMBEDDED\nDATA:\nc a b\na 0 0 1\nb 1 0 0\nc 0 0 0\n", "a>b b>c"),
        ("dl n=3 format=edgelist1\nlabels embedded:\ndata:\na b 2\nb c\n", "a>b b>c"),
        ('dl n=3 format=nodelist1\nlabels:\n"A b",b,c\ndata:\n1 2 3\n', "A b>b A b>c"),
        ("dl n=3 format=lowerhalf\nlabels:\na,b,c\ndata:\n0\n1 0\n0 1 0\n", "a-b b-c"),
        ("dl n=3 format=uh diagonal=absent\nlabels:\na,b,c\ndata:\n1 0\n1\n", "a-b b-c"),
        ("dl n=2 nm=2 format=el1\nlabels:\na,b\ndata:\n1 2\n!\n2 1\n", "a>b | b>a"),
    ],
)
def test_ucinet(content, expected):
    assert arrows(quietly(read, content)) == expected


def test_ucinets_matrices_may_be_relations():
    content = "dl n=2 nm=2\nmatrix labels:\nadvice\nfriends\ndata:\n0 1\n0 0\n0 1e38\n1 0\n"
    with pytest.warns(DataWarning, match="different relations"):
        read(content)
    network = quietly(read, content, sheet="friends")
    assert (arrows(network), network.unobserved().nnz) == ("1>0", 1)


@given(arrays(int, (4, 4), elements=st.integers(0, 3)))
def test_each_spelling_of_a_matrix_gives_it_back(matrix):
    np.fill_diagonal(matrix, 0)
    matrix[0, 1], matrix[1, 0] = 1, 0
    cells = "\n".join(" ".join(map(str, row)) for row in matrix)
    listed = "\n".join(f"{i + 1} {j + 1} {matrix[i, j]}" for i, j in np.argwhere(matrix))
    for content in (
        f"*Vertices 4\n*Matrix\n{cells}",
        f"*Vertices 4\n*Arcs\n{listed}",
        f"dl n=4\ndata:\n{cells}",
        f"dl n=4 format=edgelist1\ndata:\n{listed}",
    ):
        assert_array_equal(read(content).adjacency(weighted=True).toarray(), matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{VERTICES}*Arcs\n1 4\n", "line 6 .* none of its vertices"),
        (f"{VERTICES}*Arcs\n1\n", "two vertices"),
        (f"{VERTICES}*Matrix\n0 1\n", "not 3 by 3"),
        (f"{VERTICES}*Events\nTI 1\n", r"\*events section"),
        ("dl n=2\ndata:\n0 1 0 0 1\n", "more cells"),
        ("dl n=2\ndata:\n0 1 x 0\n", "'x' where a number"),
        ("dl n=2 format=el1\ndata:\n1 3\n", "links to 3"),
    ],
)
def test_what_is_wrong_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
