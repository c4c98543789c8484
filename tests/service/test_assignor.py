from hypothesis import given
from hypothesis import strategies as st

from stream.service.assignor import share

claims = st.dictionaries(st.sampled_from("abcde"), st.sets(st.integers(0, 15)), min_size=1)


@given(st.integers(1, 12), claims)
def test_each_partition_gets_one_worker_and_shares_are_even_whatever_is_claimed(count, held):
    shares = share(range(count), held)
    assert shares.keys() == held.keys()
    assert sorted(number for mine in shares.values() for number in mine) == [*range(count)]
    assert max(map(len, shares.values())) - min(map(len, shares.values())) <= 1


@given(st.integers(1, 40), st.integers(1, 6))
def test_only_the_partitions_of_a_worker_that_comes_or_goes_move(count, workers):
    before = share(range(count), {f"w{number}": [] for number in range(workers)})
    after = share(range(count), before | {"new": []})
    assert all(set(after[worker]) <= set(before[worker]) for worker in before)
    del after["w0"]
    last = share(range(count), after)
    assert all(set(after[worker]) <= set(last[worker]) for worker in after)
