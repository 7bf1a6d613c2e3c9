"""Factor files, as people bring them."""

import gzip
import warnings
from pathlib import Path

import pytest
from scipy import stats

import qsudoku as qs
from qsudoku.factors import file_rows
from qsudoku.factors.discrete import Levels
from qsudoku.factors.ranges import Range

TWO = {"load": Range(0.5, 3), "gap": Range(2, 4)}


def saved(text, name="table"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header}\nload,0.5,3\ngap,2,4\n"
            for header in (
                "Variable,Lower limit,Upper limit",
                "Parameter Name,Min_Value,Max_Value",
                "input,lowerBound,upperBound",
                "Quantity,Minimum (kN),Maximum (kN)",
                "var,LB,UB",
                ",low,high",
                "# name,low,high",
                "My model",
            )
        ),
        "name,max,min\nload,3,0.5\ngap,4,2\n",
        "# name,max,min\nload,3,0.5\ngap,4,2\n",
        ",name,low,high\n0,load,0.5,3\n1,gap,2,4\n",
        '"name" "low" "high" "values"\n"1" "load" 0.5 3 NA\n"2" "gap" 2 4 NA\n',
        '"low" "high"\n"load" 0.5 3\n"gap" 2 4\n',
        '"","name","type","low","high"\n"1","load",NA,0.5,3\n"2","gap","continuous",2,4\n',
        "load,gap\n0.5,2\n3,4\n",
        ",load,gap\n0,0.5,2\n1,3,4\n",
        ",load,gap\nmax,3,4\nmin,0.5,2\n",
        ",load,gap\nmins,0.5,2\nmaxs,3,4\n",
        "name;load;gap\ntype;range;range\nlow;0,5;2\nhigh;3;4\n",
        "load 0.5 3 # kN, at most\ngap 2 4 #mm\n",
        "load,0.5,3 # kN\ngap,2,4\n",
        "'load' 0.5 3\n'gap' 2 4\n",
        'name,low,high,note\nload,0.5,3,"two\nlines"\n# it\'s 5" wide,"\ngap,2,4,\n',
        gzip.compress(b"load,0.5,3\ngap,2,4\n", mtime=0),
        '"","load","gap"\n"lo.pars",0.5,2\n"hi.pars",3,4\n',
        '"load" "gap"\n"par_upper" 3 4\n"par_lower" 0.5 2\n',
        "Inputs of May 3, 2024\nload 0.5 3\ngap 2 4\n",
        "name,low,high\n## old,0,1\nload,0.5,3\n# version,2\ngap,2,4\n",
        "load 0.5 3 steel\ngap 2 4 NA unif\n",
    ],
    ids=lambda text: str(text[:30]),
)
def test_factor_tables(text):
    with warnings.catch_warnings(action="error"):
        assert qs.read_factors(saved(text)) == TWO


def test_types_and_parameters_by_their_words():
    text = "Variable,Low,High,Type,Values\nk,1,4,Integer\nr,1,10,log\nlag,,,exponnorm,K=1.5\n"
    expected = {"k": range(1, 5), "r": qs.LogRange(1, 10), "lag": stats.exponnorm(1.5)}
    assert qs.design(saved(text), runs=9, seed=1) == qs.design(expected, runs=9, seed=1)


@pytest.mark.parametrize(
    ("text", "words", "count"),
    [
        ("Variable,Min,Nominal,Max\nload,0.5,1,3\ngap,2,3,4\n", "'Nominal' is ignored", 2),
        ("name,low,high,step\nload,0.5,3,0.5\ngap,2,4\n", "unless its type is steps", 2),
        ("name,low,high,mean\nload,0.5,3,1\ngap,2,4,3\n", "'mean' is ignored", 2),
        ("name,low,high\nload,0.5,3\ngap,2,4\nTotal,2.5,7\n", "sum of the others", 3),
        (
            "name,low,high,correlation\nload,0.5,3\ngap,2,4\nc,0,1,gap=.5\nAll,2.5,8",
            "line 5.*sum",
            4,
        ),
        ("name,type,low,high\nload,,0.5,3\ngap,,2,4\ng,fixed,1,1\nSum,,3.5,8\n", "line 5.*sum", 4),
        ("name,low,high\n# of layers,1,4\nload,0.5,3\ngap,2,4\n", "line 2 looks like a factor", 2),
        ("load 0.5 3\n# of layers 1 4\ngap 2 4\n", "line 2 looks like a factor", 2),
        ('name,low,high,values\nload,0.5,3\ngap,2,4\n"#mesh",,,a|b\n', "line 4 looks like", 2),
        ("load,0.5,3,log\ngap,2,4,g\n", "line 1.*'log' looks like a type", 2),
        ("load 0.5 3\ngap 2 4 Normal\n", "line 2.*'Normal' looks like a type", 2),
        ("load 0.5 3 1\ngap 2 4\n", "line 1.*third number, 1, was read as a group", 2),
        ("name,min,max,dist\nload,0.5,3,unif\ngap,2,4\nk,1,2,norm\n", "line 4.*as the mean", 3),
        ("name,low,high,values\nload,0.5,3\ngap,2,4\nP,,,3\n", "line 4.*one level '3'", 3),
        ("Level,-1,1\nload,0.5,3\ngap,2,4\n", "line 1 was read as the factor 'Level'", 3),
        ("Process parameters,-1,+1\nload,0.5,3\ngap,2,4\n", "line 1.*coded levels", 3),
        ("Factor (unit);-1;1\nload;0,5;3\ngap;2;4\n", "line 1.*coded levels", 3),
        ("Level,load,gap\n-1,0.5,2\n1,3,4\n", "line 1 was read as the factor 'Level'", 3),
        ("name,low,high,values\nload,0.5,3\ngap,2,4\nP,,,1|2 #mm\n", "line 4.*'2 #mm' was read", 3),
        ("load,0.5,3,ln\ngap,2,4,g\n", "line 1.*'ln' looks like a type", 2),
        ("name,low,high\nTotal,2.5,7\nload,0.5,3\ngap,2,4\n", "line 2.*first row is the sum", 3),
        ("name,low,high\nload,0.5,3\ngap,2,4\nc,.11,.33\nSum,2.6,7.3\n", "line 5.*sum", 4),
        *(
            (f"max inlet temp {bounds}\nload 0.5 3\ngap 2 4\n", "line 1 ends in a range", 2)
            for bounds in ("300 to 400", "300-400 K", "300K 400K")
        ),
    ],
)
def test_doubts_are_said_aloud(text, words, count):
    with pytest.warns(UserWarning, match=words):
        found = qs.read_factors(saved(text))
    assert (len(found), found["load"], found["gap"]) == (count, *TWO.values())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,mean,sd\nx1,0,1\n", "line 1.*'mean' and 'sd'.*x1,norm,loc=0"),
        ("# name mu sigma\nx1 0 1\n", "line 1.*'mu' and 'sigma'"),
        ("name,type,mean,sd\nx1,norm,5,2\n", "line 2.*not read.*x1,norm,loc=0"),
        ("Name,First,Second\nx1,0,1\n", "line 1.*'Name', 'First' and 'Second' is not"),
        ("what begin stop\nx1 0 1\n", "line 1.*is not one that"),
        ("a,b,c\n0,1,2\n1,2,3\n2,3,4\n", "line 1.*is not one that"),
        ("T,P\n300,1\n350,3\n400,5\n", r"line 1.*'T' and 'P'.*choice,,,1\|3\|5"),
        ("T,alloy\n300,a\n350,b\n", "line 1.*is not one that"),
        ("id,mean,sd\n1,0,1\n2,5,2\n", "line 1.*x1,norm,loc=0"),
        ('"","a","b"\n"x",0,5\n"y",1,9\n', "line 1.*is not one that"),
        ("T\t300\t350\t400\nP\t1\t3\t5\n", "line 1.*three numbers are ambiguous"),
        ("a -1 0 1\nb -1 0 1\n", "line 1.*three numbers are ambiguous"),
        ("gap 0 1\nzone 1 300 400\n", "line 2.*three numbers are ambiguous"),
        ("Factor,-1,+1\nT,300,400\n", "line 1.*coded levels"),
        ("Parameter;-1;0;1\nT;300;350;400\n", "line 1.*coded levels"),
        (",-1,1\nT,300,400\n", "line 1.*coded levels"),
        ("T 300 350 400 450\n", r"line 1.*T,choice,300\|350"),
        ("name,min,max,dist\nk,1,100,normal\n", "line 2.*x1,norm,loc=0"),
        ("name,type,loc,scale\nk,norm,10,2\n", "line 2.*not read.*x1,norm,loc=0"),
        ("max inlet temp 300 400\ngap 0 1\n", "line 1 is ambiguous.*quotes"),
        ("T 300 400\ngap,0,1\nload,0,5\n", "line 1 is ambiguous"),
        ("alloy,a|b\ngap,0,1\n", "line 1 is ambiguous"),
        ("Factor,Levels\nT,300 350 400\n", r"line 2.*Put \| between"),
        ("name,Distribution,min,max\nk,normal,1,100\n", "line 2.*x1,norm,loc=0.*the mean"),
        ("name,type,low,high\nk,Triangular,1,100\n", "line 2.*x1,triang,c="),
        ("name,type,low,high\nk,log integer,0,8\n", "line 2"),
        ("x1 -pi pi\nx2 0 1\n", "line 1.*'-pi' is not a number"),
        ("x0,0,1\nname,low,high\nx1,0,1\n", "line 1.*a title, or data"),
        ("low,high\n0,1\n2,3\n", "line 1.*names"),
        ("name,Lower limit,Min value,high\nx,0,1,2\n", "line 1.*repeats"),
        ('name,low,high,note\nT,0,1,"hot\nP,1,2,ok\n', "quote on line 2 is never closed"),
        ('name,low,high,note\nT,0,1,"hot\nP,1,2,ok\nQ,3,4,5"\n', "quote on line 2 is never"),
        ('name,low,high,note\nT,0,1,"hot', "quote on line 2 is never closed"),
        (b"%PDF-1.7", "a PDF.*qsudoku reads text.*xlsx"),
        ('{"a": [0, 1]}', "JSON.*qsudoku reads"),
        (gzip.compress(b"load,0.5,3\n" * 99, mtime=0)[:-12], "damaged"),
        (gzip.compress(b" " * 10**7, mtime=0), "larger than 1 MB"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_factor_tables_that_are_refused(text, words):
    with warnings.catch_warnings(action="ignore"), pytest.raises(qs.RequestError, match=words):
        qs.read_factors(saved(text))


def test_three_rising_numbers_that_could_count_groups_get_a_warning():
    with pytest.warns(UserWarning, match="third number"):
        qs.read_factors(saved("a 0 0.5 1\nb 0 1 2\nc 0 0.5 1\n"))


def test_the_command_says_what_it_set_aside(command):
    done = command("sizes --near 9 --factors", saved("My model\n,name,low,high\n0,a,0,1\n"))
    assert (
        done.err
        == "note: in table, line 1 is a title; line 2 is the header; column 1 is an index\n"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cell", "levels"),
    [
        ("Pump # 1|Pump # 2", ("Pump # 1", "Pump # 2")),
        ("Pump # A|Pump # B", ("Pump # A", "Pump # B")),
        ("none|Pump # 2", ("none", "Pump # 2")),
        ("4#|8#", ("4#", "8#")),
        ("4#|8#,the sieves", ("4#", "8#")),
        ("4#|8# # the sieves", ("4#", "8#")),
        ("a|b # two alloys", ("a", "b")),
        ("1|2 # 2 speeds", ("1", "2")),
    ],
)
def test_a_hash_among_levels(cell, levels):
    assert qs.read_factors(saved(f"name,values,note\nx,{cell}\n")) == {"x": Levels(levels)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", ["length,weight", "step,scale", "value,group", "sigma,rho"])
def test_factors_on_their_side_may_be_named_like_headings(names):
    found = qs.read_factors(saved(f"{names}\n0.5,2\n3,4\n"))
    assert found == dict(zip(names.split(","), TWO.values(), strict=True))


@pytest.mark.parametrize("word", ["log integer", "Log_Integer", "logint", "int-log"])
def test_integers_on_a_log_scale(word):
    found = qs.read_factors(saved(f"name,type,low,high\nwidth,{word},8,512\n"))
    assert found == {"width": qs.Integers(8, 512, log=True)} != {"width": qs.Integers(8, 512)}


@pytest.mark.parametrize(
    "word", ["normal", "lognormal", "truncnorm", "triangle", "expon", "weibull"]
)
def test_each_example_in_a_refusal_can_be_read(word):
    example = file_rows.how_to_write(word).partition("as in ")[2].split()[0]
    (factor,) = qs.read_factors(saved(f"name,type,values\n{example}\n")).values()
    assert factor.distribution[:4] == word[:4]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("a,0,1,soil\nb,0,1,NA\nc,0,1,soil\nd,0,1,air,norm\n", {"soil": ["a", "c"], "air": ["d"]}),
        ("a 0 1 1\nb 0 1 2\nc 0 1 2\n", {"1": ["a"], "2": ["b", "c"]}),
        ("name,type,low,high,group\na,log,1,2,g\nb,share,,,mix\nc,share,,,mix\n", {"g": ["a"]}),
        ("a,0,1\n", {}),
    ],
)
def test_groups(text, groups):
    assert qs.read_factors(saved(text)).groups == groups
