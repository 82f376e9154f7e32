import re

import pytest

import pivotlpcc
from pivotlpcc import Bilevel, InputError
from support.files import SAMPLES, content, edited, sample

pytestmark = pytest.mark.filterwarnings("error")
MPS = sample("bilevel.mps")
EXPECTED = Bilevel(
    pivotlpcc.read(SAMPLES / "bilevel.mps"),
    follower_variables=[1, 2],
    follower_rows=[1, 2],
    follower_c=[0, 1.5, -2],
    follower_sense="max",
)


@pytest.mark.parametrize("name", ["indices.aux", "names.aux", "mixed.aux", "sections.aux"])
def test_the_dialects_agree(read, name):
    assert content(read(MPS, aux=sample(name))) == content(EXPECTED)
    assert content(read(MPS, aux="# note\n" + sample(name).lower())) == content(EXPECTED)


def test_an_aux_file_finds_its_model(read):
    assert content(pivotlpcc.read(SAMPLES / "sections.aux")) == content(EXPECTED)
    with pytest.raises(InputError, match=r"no 'bilevel\.mps' beside it"):
        read(sample("sections.aux"))


def test_interdiction_adds_the_leader(read):
    bilevel = read(MPS, aux=sample("interdiction.aux"))
    problem = bilevel.problem
    assert problem.names == ("interdict_x", "interdict_y", "interdict_v", "x", "y", "v")
    assert problem.c.tolist() == [0, 0, 0, 1, 2.5, -1]
    assert problem.integrality.tolist() == [1, 1, 1, 0, 0, 0]
    assert problem.ub.tolist() == [1, 1, 1, 4, 6, 8]
    rows = content(problem.A)
    assert (rows[0], problem.row_ub[0]) == ([2, 3, 4, 0, 0, 0], 5)
    assert (rows[2], problem.row_ub[2]) == ([0, 0, 0, 1, 1, 0], 5)
    assert (rows[5], problem.row_ub[5]) == ([0, 6, 0, 0, 1, 0], 6)
    assert bilevel.follower_c.tolist() == [0, 0, 0, -1, -2.5, 1]
    with pytest.raises(InputError, match="'v' needs an upper bound"):
        read(edited("bilevel.mps", " UP bnd v 8\n", ""), aux=sample("interdiction.aux"))


def test_an_integer_follower_is_refused_unless_relaxed(read):
    text, aux = MPS.replace("UP", "UI"), sample("names.aux")
    with pytest.raises(InputError, match=r"'y' is integer \(2 in all\).*relax_follower=True"):
        read(text, aux=aux)
    assert read(text, aux=aux, relax_follower=True).problem.integrality.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("sections.aux", "@OBJSENSE\nMAX", "@OBJESENSE\n-1", "line 5: .* '@OBJESENSE -1'"),
        ("sections.aux", "@OBJSENSE\nMAX", "", "@OBJSENSE, so the follower minimises"),
        ("mixed.aux", "OS -1", "", "no OS line"),
        ("indices.aux", "OS -1", "", "no OS line"),
    ],
)
def test_a_lost_sense_gets_a_warning(read, name, old, new, warning):
    with pytest.warns(UserWarning) as caught:
        assert read(MPS, aux=edited(name, old, new)).follower_sense == "min"
    assert re.search(warning, str(caught[0].message))
    assert "the follower minimises" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("model", "aux"),
    [("m.mps", "m.aux"), ("m.1.lp.gz", "m.1.aux"), ("M.MPS", "M.AUX"), ("m", "m.aux.gz")],
)
def test_an_aux_file_beside_the_model_is_mentioned(tmp_path, model, aux):
    pivotlpcc.write(EXPECTED.problem, tmp_path / model, format="lp" if "lp" in model else "mps")
    (tmp_path / aux).write_text(sample("names.aux"))
    with pytest.warns(UserWarning, match=f"(?i){aux} is beside this file but is not read"):
        assert content(pivotlpcc.read(tmp_path / model)) == content(EXPECTED.problem)
    assert content(pivotlpcc.read(tmp_path / model, aux=tmp_path / aux)) == content(EXPECTED)


def test_a_json_model_needs_no_aux_file(tmp_path):
    (tmp_path / "m.aux").write_text(sample("names.aux"))
    (tmp_path / "m.json").write_text(sample("problem.json"))
    assert pivotlpcc.read(tmp_path / "m.json").name == "sample"


@pytest.mark.parametrize("name", ["#", "#y", "*y", "@y", "OS"])
def test_a_listed_name_may_look_like_a_comment_or_a_key(read, name):
    aux = f"@OBJSENSE MAX\n@VARSBEGIN\n{name} 1.5\n#a note\nv -2\n@CONSTSBEGIN\nfirst\nsecond\n"
    bilevel = read(re.sub(r"\by\b", name, MPS), aux=aux)
    assert content(bilevel, without=["names"]) == content(EXPECTED, without=["names"])


def test_a_name_that_two_rows_share_is_refused(read):
    text = "min\n x + y\nst\n c: x >= 1\n c: y >= 2\nend"
    with pytest.raises(InputError, match="more than one row named 'c'"):
        read(text, aux="LC y\nLR c\nLO 1\nOS 1")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("indices.aux", "LR 2", "LR 3", "line 6: the model has no row '3': it has 3"),
        ("indices.aux", "LC 2", "LC 1", "line 4: column '1' is listed twice"),
        ("indices.aux", "N 2", "N 3", "line 1: the follower has 3 variables, but 2"),
        ("indices.aux", "N 2", "N 1e15", "beyond the limit"),
        ("indices.aux", "LO -2\n", "", "1 LO values for 2"),
        ("indices.aux", "1.5", "1,5", "line 7: '1,5' has a decimal comma"),
        ("indices.aux", "OS -1", "OS 0", "line 9: the follower's sense is '0'"),
        ("names.aux", "LC v", "LC w", "line 4: the model has no column 'w'"),
        ("names.aux", "LR first", "LR obj", "line 5: the model has no row 'obj'"),
        ("interdiction.aux", "IB 5", "", "no budget"),
    ],
)
def test_a_fault_is_named(read, name, old, new, cause):
    with pytest.raises(InputError, match=f"marks.*{cause}"):
        read(MPS, aux=edited(name, old, new))


def test_only_mps_and_lp_take_an_aux_file(read):
    with pytest.raises(InputError, match="this one is json"):
        read(sample("problem.json"), aux=sample("indices.aux"))


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("file", ["a.mps", "a b.mps.gz", "a b.lp.bz2", "a.lp"])
def test_a_bilevel_problem_is_written_with_its_aux_file(tmp_path, file, sense):
    problem = EXPECTED.problem.replace(names=["a b", "a%20b", "@N"], row_names=["0", "M", "2"])
    follower = {key: value for key, value in vars(EXPECTED).items() if key.startswith("follower_")}
    bilevel = Bilevel(problem, **follower | {"follower_sense": sense})
    pivotlpcc.write(bilevel, tmp_path / file)
    assert content(pivotlpcc.read(next(tmp_path.glob("*.aux")))) == content(bilevel)
