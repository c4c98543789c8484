from stream import Network

DEVICES = {"a": 1, "b": 20, "c": 22, "left": -3}


def test_2_stable_gives_each_device_its_gap_and_the_source_its_larger_one():
    network = Network(source=("s", 0.0), algorithm="2-stable", devices=DEVICES)
    assert network.ranges() == {"s": 3, "a": 19, "b": 2, "c": 0, "left": 0}


def test_3_stable_lets_the_source_cross_an_expensive_gap():
    network = Network(source=("s", 0.0), algorithm="3-stable", devices=DEVICES)
    assert network.ranges() == {"s": 20, "a": 0, "b": 2, "c": 0, "left": 0}
    # 18.5 of 20 is just under the share at which a gap is expensive.
    network.move("a", 1.5)
    assert network.ranges() == {"s": 3, "a": 18.5, "b": 2, "c": 0, "left": 0}
