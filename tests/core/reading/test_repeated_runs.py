import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdiq import InputError, read_counts


def table(extra, rows):
    return f"x,y,outcome,count{extra}\n" + "".join(f"H,{row}\n" for row in rows.split())


@pytest.mark.parametrize(
    ("extra", "rows", "n", "trials"),
    [
        (",trials", "H,0,3,100 H,1,4,100", [3, 4], 100),
        (",trials", "H,0,3,100 H,1,4,", [3, 4], 100),
        (",trials", "H,0,3,100 H,1,4,1e2", [3, 4], 100),
        (",trials", "H,0,3,100 H,1,4,100 H,0,3,100 H,1,0,100", [6, 4], 200),
        (",trials", "H,0,3,100 H,1,4,100 H,0,1,50 H,1,2,50", [4, 6], 150),
        (",trials,run", "H,0,3,100,a H,1,4,100,a H,0,1,100,b", [4, 4], 200),
    ],
)
def test_trials_count_once_for_each_run(read, extra, rows, n, trials):
    counts = read(table(extra, rows))
    assert (counts.n.ravel().tolist(), counts.trials.item()) == (n, trials)


@pytest.mark.parametrize(
    ("extra", "rows", "options", "message"),
    [
        (",trials", "H,0,3,100 H,1,4,50", {}, r"row 2, column 'trials': input pair \(H, H\).*unclear"),
        (",trials", "H,0,3,100 H,1,4,100 H,0,1,100", {}, "unclear how many runs"),
        (",trials", "H,0,3,100 H,0,4,100 V,1,1,100", {}, "unclear how many runs"),
        (",trials", "H,0,3,100 H,1,4, H,0,3, H,1,4,", {}, "unclear how many runs"),
        (",exposure", "H,0,3,1 H,1,4,2", {}, "column 'exposure'.*unclear"),
        (",trials", "H,0,3,100 V,0,4,", {}, "row 3, column 'trials' is blank"),
        (",trials,run", "H,0,3,100,1 H,1,4,100,2", {}, "gives each row a run of its own"),
        (",trials", "H,0,3,5 H,1,4,5", {}, "7 counts, more than its 5 trials"),
        (",trials", "H,0,3,100", {"trials": "complete"}, "trials 100 in the data but 3 by the options"),
        ("", "H,0,3 H,0,4", {"trials": 100}, "may be for each run or for all together"),
        ("", "H,0,3 H,0,4 V,0,5", {}, "some input pairs have more runs than others"),
    ],
)
def test_unclear_runs_are_refused(read, extra, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(table(extra, rows), **options)


@pytest.mark.parametrize("options", [{"exposure": 1}, {"trials": "complete"}])
def test_uneven_runs_add_up_once_they_can_be_compared(read, noticed, options):
    counts = read(table("", "H,0,3 H,0,4 V,0,5"), **options)
    assert counts.n.ravel().tolist() == [7, 5]
    assert noticed(counts, "Repeated rows were added up")


def test_rows_of_a_wide_table_are_runs(read, noticed):
    counts = read("x,y,0,1,shots,exposure\nH,H,1,2,10,0.5\nH,H,1,2,10,0.5\nH,H,5,0,30,2\n")
    assert (counts.n.ravel().tolist(), counts.trials.item(), counts.exposure.item()) == ([7, 4], 50, 3)
    assert noticed(counts, "with their trials and exposure")


RUN = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([10, 20]))


@given(st.lists(RUN, min_size=1, max_size=5), st.randoms())
def test_shuffled_runs_add_up(tmp_path_factory, runs, random):
    rows = [f"H,{outcome},{run[outcome]},{run[2]}" for run in runs for outcome in (0, 1)]
    random.shuffle(rows)
    path = tmp_path_factory.mktemp("runs") / "run.csv"
    path.write_text(table(",trials", " ".join(rows)))
    counts = read_counts(path)
    assert [*counts.n.ravel(), counts.trials.item()] == [sum(column) for column in zip(*runs, strict=True)]
