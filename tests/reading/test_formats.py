"""The output of particular tools, in the layouts that their exporters write."""

import csv
import io
import json

import pandas as pd
import pytest

from stopwise.reading.read import read_runs


def read(content, **options):
    return read_runs(io.StringIO(content if isinstance(content, str) else json.dumps(content)), **options)


def values(reading):
    return {" ".join([each.name, *each.group.values()]): each.values.tolist() for each in reading.series}


def test_hyperfine():
    def result(command, times, **more):
        return {"command": command, "mean": 9.0, "stddev": None, "times": times, "exit_codes": [0, 0]} | more

    scan = [
        result("sort", [1.0, 2.0], parameters={"n": "1"}),
        result("sort", [3.0, 4.0], parameters={"n": "2"}),
    ]
    assert values(read({"results": scan})) == {"time 1": [1, 2], "time 2": [3, 4]}
    twice = read({"results": [result("ls", [1.0, 2.0]), result("ls", [3.0, 4.0], exit_codes=[0, 1])]})
    assert values(twice) == {"time ls": [1, 2], "time ls (2)": [3, 4]}
    assert "1 of the timings are of a command that failed" in twice.notes[0]


def test_pytest_benchmark():
    def test(file, data):
        return {
            "name": "test_sum",
            "fullname": f"{file}::test_sum",
            "stats": {"mean": 9.0, "rounds": 2, "data": data},
        }

    reading = read(
        {
            "machine_info": {"flags": ["fpu"]},
            "benchmarks": [test("a.py", [1.0, 2.0]), test("b.py", [3.0, 4.0])],
        }
    )
    assert values(reading) == {"time a.py::test_sum": [1, 2], "time b.py::test_sum": [3, 4]}


def jmh(size, **metric):
    primary = {
        "score": 9.0,
        "scoreError": "NaN",
        "scoreConfidence": ["NaN", "NaN"],
        "scoreUnit": "ns/op",
    } | metric
    return {
        "benchmark": "a.B.sort",
        "mode": "avgt",
        "threads": 1,
        "params": {"size": size},
        "primaryMetric": primary,
    }


def test_a_fork_of_jmh_is_a_run():
    reading = read(
        [
            jmh("10", rawData=[[1, 2, 3], [5, 6, 7]]),
            jmh("20", rawDataHistogram=[[[[1, 3]], [[5, 1]]], [[[4, 2]]]]),
        ]
    )
    assert values(reading) == {"score 10": [2, 6], "score 20": [2, 4]}
    assert "one fork" in reading.taken
    assert reading.series[0].keys is None  # forks share no random numbers
    assert reading.series[0].after(1).values.tolist() == [2.5, 6.5]


GOOGLE = """2025-01-02T10:00:00+00:00
Run on (2 X 2445.41 MHz CPU s)
Load Average: 2.63, 1.33, 0.66
name,iterations,real_time,cpu_time,time_unit,bytes_per_second,label,error_occurred,error_message,"hits"
"BM_sum/8",140,4,3,ns,,,,,7
"BM_sum/8",140,6,5,ns,,,,,9
"BM_sum/8_mean",2,5,4,ns,,,,,8
"BM_sum/8_cv",2,0.28,0.35,,,,,,0.17
"BM_sum/8_p90",2,6,5,ns,,,,,9
"BM_sum_BigO",,14.9,13.0,N,,,,,
"BM_mean",90,1,1,us,,,,,
"BM_mean",90,2,2,us,,,,,
"BM_mean_mean",2,1.5,1.5,us,,,,,
"BM_bad",,,,,,,true,"no, way"
"""


def test_google_benchmark():
    frame = pd.read_csv(io.StringIO(GOOGLE), skiprows=3)
    frame["run_type"] = ["aggregate" if i in (2, 3, 4, 5, 8) else "iteration" for i in frame.index]
    rows = [row.dropna().to_dict() for _, row in frame.iterrows()]
    for content in (GOOGLE, {"context": {"caches": [{"size": 1}]}, "benchmarks": rows}):
        assert values(read(content)) == {
            "real_time BM_sum/8": [4, 6],
            "cpu_time BM_sum/8": [3, 5],
            "hits BM_sum/8": [7, 9],
            "real_time BM_mean": [1, 2],
            "cpu_time BM_mean": [1, 2],
        }


WORLD = [
    ["BehaviorSpace results (NetLogo 6.4.0)"],
    ["pond.nlogo"],
    ["trial"],
    ["01/02/2025 10:00:00:000 +0100"],
]
WORLD += [["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"], [-9, 9, -9, 9]]
FOOD = {1: 3, 2: 3, 3: 5, 4: 5}


def quoted(rows, delimiter=","):
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL, delimiter=delimiter).writerows(WORLD + rows)
    return text.getvalue()


def test_behaviorspace_table():
    names = ["[run number]", "food", "wrap?", "seed", "[step]", "count fish"]
    rows = [
        [run, FOOD[run], "true", run % 2, step, 10 * run + step] for step in range(3) for run in (2, 1, 3, 4)
    ]
    with pytest.raises(ValueError, match="`per_run`"):
        read(quoted([names, *rows]))
    for reading in (read(quoted([names, *rows]), per_run="last"), read(quoted([names, *rows[-4:]], ";"))):
        assert values(reading) == {"count fish 3": [22, 12], "count fish 5": [32, 42]}
        assert reading.series[0].key == "seed"


@pytest.mark.parametrize("title", ["[all run data]", "[final value]", "[initial & final values]"])
def test_behaviorspace_spreadsheet(title):
    def row(name, cells):
        return [name, *(cell for run in FOOD for cell in cells(run))]

    rows = [row("[run number]", lambda run: [run, run]), row("food", lambda run: [FOOD[run], ""])]
    rows += [row("[total steps]", lambda run: [2, 2]), [], row(title, lambda run: ["[step]", "fish"])]
    if title == "[all run data]":  # the first run ends early
        rows += [
            row("", lambda run: [0, 10 * run]),
            row("", lambda run: [1, 10 * run + 1] if run > 1 else ["", ""]),
        ]
    else:
        rows += [row("", lambda run: [1, 10 * run + (1 if run > 1 else 0)])]
    pd.DataFrame([dict(enumerate(each)) for each in WORLD + rows]).to_excel(
        book := io.BytesIO(), header=False, index=False
    )
    for reading in (read(quoted(rows)), read_runs(io.BytesIO(book.getvalue()))):
        assert values(reading) == {"fish 3": [10, 21], "fish 5": [31, 41]}


def scalars(load, repetition, variables):
    return f"""version 3
run Shop-{load}{repetition}-20250102-10:00:00-77
attr configname Shop
attr repetition {repetition}
attr seedset {repetition}
{variables}
config seed-set {repetition}
config **.till.rate {load}

par Shop.till rate {load}
scalar Shop.till[0] "jobs done" {10 * load + repetition}
attr repetition 9
scalar Shop.till[0] idle nan
statistic Shop.till[0] wait:histogram
field count 40
field mean {load + repetition / 2}
attr unit s
bin\t-inf\t0
"""


@pytest.mark.parametrize("variables", ["itervar load {}", 'attr iterationvars "$load={}"'])
def test_omnet(variables):
    texts = [scalars(load, repetition, variables.format(load)) for load in (1, 2) for repetition in (0, 1)]
    for reading in (read_runs([io.StringIO(text) for text in texts]), read("".join(texts))):
        assert values(reading) == {
            "Shop.till[0].jobs done 1": [10, 11],
            "Shop.till[0].wait:histogram:mean 1": [1, 1.5],
            "Shop.till[0].jobs done 2": [20, 21],
            "Shop.till[0].wait:histogram:mean 2": [2, 2.5],
        }
        assert (reading.series[0].group, reading.series[0].keys.tolist()) == ({"load": "1"}, [0, 1])


def stage(*steps):
    rows = [f"{step:>8} {step / 100 + 1:>8}" for step in steps]
    rows.insert(2, "WARNING: a bond is long (src/bond.cpp:12)")
    return "\n".join(["run 200", "Memory (min/max) = 3.1 | 3.1 Mbytes", "   Step  Temp", *rows, ""]) + (
        "Loop time of 0.05 on 1 procs\n\n65.7% CPU use with 1 MPI tasks\nSection | min time | max time\n"
        "------\nPair | 0.02 | 0.03\nNeigh | 0.01 | 0.02\nNlocal: 256 ave 256 max\nTotal wall time: 0:00:00\n"
    )


def test_a_table_in_a_log():
    preamble = "LAMMPS (2 Aug 2023)\n" + "variable t equal 3\nunits lj\n" * 200
    assert values(read(preamble + stage(0, 100, 200))) == {"Temp": [1, 2, 3]}
    two = preamble + stage(0, 100, 200) + stage(200, 300, 400)
    with pytest.raises(ValueError, match="2 tables: give `sheet` as 1 for line 404 .*; 2 for"):
        read(two)
    assert values(read(two, sheet="2")) == {"Temp": [3, 4, 5]}
    assert values(read(preamble + stage(0, 100, 200) + stage(0, 200, 400), per_run="last")) == {
        "Temp": [3, 5]
    }
    with pytest.raises(ValueError, match="line 408 has 1 cells"):
        read(preamble + stage(0, 100, 200).replace("      3.0", ""))


RECORD = """run,seed,stopwise_record,scenario,'=cost
0,71,v2-7-4db5_s1a_03fa,2,1.5
0,71,v2-7-77c0_s9f_7be0,'-3,2.5
1,24,v2-7-4db5_s1a_11aa,2,3.5
1,24,v2-7-77c0_s9f_skippedrun,'-3,
2,99,v2-7-77c0_s9f_22bb,'-3,4.5
"""


@pytest.mark.parametrize(
    "text",
    [
        RECORD + "2,99,v2-7-4db5_s1a_33cc,2,1",
        "\ufeff" + RECORD.replace(",", ";").replace(".", ",") + "Mean;;;;3\n",
    ],
)
def test_a_study_s_record(text):
    reading = read(text)
    assert values(reading) == {"=cost 2": [1.5, 3.5], "=cost -3": [2.5, 4.5]}
    assert [each.keys.tolist() for each in reading.series] == [[71, 24], [71, 99]]
    assert any("1 failed run(s), which may bias" in note for note in reading.notes)


@pytest.mark.parametrize(
    "document",
    [
        {"cases": [{"label": "a", "avg": 2.0, "y": [1.0, 3.0]}, {"label": "b", "avg": 5.0, "y": [4.0, 6.0]}]},
        [{"name": "a", "runs": [{"y": 1.0}, {"y": 3.0}]}, {"name": "b", "runs": [{"y": 4.0}, {"y": 6.0}]}],
        [{"name": "a", "stats": {"y": [[0, 2], [3]]}}, {"name": "b", "stats": {"y": [[4], [5, 7]]}}],
    ],
)
def test_runs_nested_as_any_other_tool_has_them(document):
    assert [(*each.group.values(), *each.values) for each in read(document).series] == [
        ("a", 1, 3),
        ("b", 4, 6),
    ]


def test_a_run_with_a_result_of_its_own_keeps_it():
    assert values(read([{"seed": 1, "y": 1.5, "loss": [3, 2]}, {"seed": 2, "y": 2.5, "loss": [3, 1]}])) == {
        "y": [1.5, 2.5]
    }


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("command,mean,stddev,median\nls,1.5,0.1,1.4\ndu,1.6,0.1,1.5\n", "--export-json"),
        ({"benchmarks": [{"name": "test_a", "stats": {"mean": 1.5}}]}, "--benchmark-save-data"),
        ([jmh("10", rawData=[[1, 2, 3]]), jmh("20", rawData=[[1, 2, 3]])], "-f 5"),
        ("Benchmark,Mode,Threads,Samples,Score\na,avgt,1,5,1.5\nb,avgt,1,5,1.6\n", "-rf json"),
        ("name,real_time,cpu_time\nBM_a,1.5,1.4\nBM_b,1.6,1.5\n", "--benchmark_repetitions"),
        ("name,real_time\nBM_a_mean,1.5\nBM_a_stddev,0.1\n", "--benchmark_report_aggregates_only"),
        ("Running a\nBenchmark   Time   CPU   Iterations\nBM_a 5 ns 4 ns 100\n", "--benchmark_format"),
        (scalars(1, 0, ""), "more repetitions"),
        (scalars(1, 0, "") + "scalar Shop.till", "line 19 is cut short"),
        (RECORD.replace("v2-", "v3-"), "upgrade"),
    ],
    ids=range(10),
)
def test_what_holds_no_runs_says_how_to_get_them(content, remedy):
    with pytest.raises(ValueError, match=remedy):
        read(content)
