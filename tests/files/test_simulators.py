"""ns-2, Cooja and BonnMotion. The positions are worked out by hand."""

import pytest

NS2 = """# two nodes
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$node_(1) set X_ 100
$node_(1) set Y_ 50
$god_ set-dist 0 1 1
$ns_ at 2.0 "$node_(0) setdest 30.0 40.0 5.0"
$ns_ at 0.0 "$node_(1) setdest 200 50 10"
$ns_ at 4.0 "$node_(1) setdest 140 80 3"
"""


def test_ns2_nodes_report_where_they_set_off_turn_and_arrive(read):
    reading = read(NS2)
    assert list(zip(reading.times, reading.clean(), strict=True)) == [
        (0, ("join", "0", 0, 0)),
        (0, ("join", "1", 100, 50)),
        (2, ("move", "0", 0, 0)),
        (4, ("move", "1", 140, 50)),
        (12, ("move", "0", 30, 40)),
        (14, ("move", "0", 30, 40)),
        (14, ("move", "1", 140, 80)),
    ]


def test_ns2_order_that_is_not_understood_is_a_bad_row(read):
    assert [bad.line for bad in read(NS2 + '$ns_ at 5 "$node_(1) setdest 1 far 3"\n').bad] == [11]


@pytest.mark.parametrize("position", ['<pos x="{}" y="{}" />', "<x>{}</x><y>{}</y><z>0</z>"])
def test_cooja_motes(read, position):
    motes = "".join(
        f"<mote><interface_config>{position.format(x, y)}</interface_config>"
        f"<interface_config><id>{name}</id></interface_config></mote>"
        for name, x, y in ((4, 1.5, -2), (9, 30, 8))
    )
    content = (
        f"<simconf>\n<simulation>{motes}</simulation><plugin><mote>0</mote></plugin></simconf>"
    )
    assert read(content).clean() == [("join", "4", 1.5, -2), ("join", "9", 30, 8)]


def test_bonnmotion_is_named_with_its_converter(refusal):
    assert "bm NSFile" in refusal("0.0 1.0 2.0 9.0 3.0 4.0\n", name="walk.movements")
