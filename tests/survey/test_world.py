import shapely

from hvmap.survey.world import read_world


def test_no_name_has_lost_a_letter():
    names = read_world(shapely.box(-80, -40, 110, 20))["name"]
    assert {"Paraná", "Sénégal", "Đà Nẵng"} <= set(names)
    assert not names.str.contains("?", regex=False).any()
